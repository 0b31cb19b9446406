"""Users' files in, results out."""

from omadre._files.options import ReadOptions
from omadre._files.reading import load, open_source, open_sources, read
from omadre._files.source import Source
from omadre._files.writing import check_destination, check_replaceable, write, write_all

__all__ = [
    "ReadOptions",
    "Source",
    "check_destination",
    "check_replaceable",
    "load",
    "open_source",
    "open_sources",
    "read",
    "write",
    "write_all",
]
