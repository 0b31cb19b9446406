"""CSV, TSV and plain text, as people save them.

A sample of lines settles the layout. The bulk then goes once through pandas' C parser, and
only a column that it could not convert is looked at again.
"""

from omadre._files.tables.reader import read
from omadre._files.tables.writer import write

__all__ = ["read", "write"]
