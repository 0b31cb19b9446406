"""The `omadre` command.

Modules that define arguments import NumPy and xarray only inside functions, so that `--help`
answers at once.
"""

from omadre._cli.entry import main

__all__ = ["main"]
