"""Users' files in, results out."""

from omadre._files.options import ReadOptions
from omadre._files.reading import load, open_source, read
from omadre._files.source import Source
from omadre._files.writing import check_destination, check_replaceable, write

__all__ = [
    "ReadOptions",
    "Source",
    "check_destination",
    "check_replaceable",
    "load",
    "open_source",
    "read",
    "write",
]
