"""The study file: frozen, validated settings, named overrides and bundled studies."""
