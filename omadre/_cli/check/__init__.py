"""`omadre check`: try omadre on a file's own data, beside the plain answers."""

from omadre._cli.check.command import add_arguments, run

__all__ = ["add_arguments", "run"]
