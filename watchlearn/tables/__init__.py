"""Tables that people save from spreadsheets: one reader and one writer."""

from watchlearn.tables.columns import Column
from watchlearn.tables.names import Names
from watchlearn.tables.reader import read_bare, read_list, read_table
from watchlearn.tables.table import Table, is_total
from watchlearn.tables.writer import write_file, write_table

__all__ = [
    "Column",
    "Names",
    "Table",
    "is_total",
    "read_bare",
    "read_list",
    "read_table",
    "write_file",
    "write_table",
]
