"""Argument parsing and printing."""

from geobio.cli.app import main

__all__ = ["main"]
