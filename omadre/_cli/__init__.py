"""The `omadre` command."""

from omadre._cli.entry import main

__all__ = ["main"]
