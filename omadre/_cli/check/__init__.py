"""`omadre check`: try omadre on a file's own data, beside the plain answers."""

from omadre._cli.check.command import run

__all__ = ["run"]
