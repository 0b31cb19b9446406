"""PNG and TIFF images."""

from omadre._files.images.png import read_png, write_png
from omadre._files.images.tiff import read_tiff, write_tiff

__all__ = ["read_png", "read_tiff", "write_png", "write_tiff"]
