"""Set geobio's Texas results beside the dissertation's, in docs/dissertation.md: python -m scripts.dissertation"""
