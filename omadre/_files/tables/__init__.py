"""CSV, TSV, plain text, workbooks and Parquet, as people save them.

A sample of lines settles the layout. The bulk then goes once through pandas' C parser, and
only a column that it could not convert is looked at again.
"""

from omadre._files.tables.reader import read, read_parquet, read_workbook
from omadre._files.tables.writer import write, write_parquet, write_workbook

__all__ = ["read", "read_parquet", "read_workbook", "write", "write_parquet", "write_workbook"]
