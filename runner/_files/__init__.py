"""Readers of other programs' output, which hand over the wanted columns a piece at a time."""

from steadysim._files.formats import open_table
from steadysim._files.options import FileOptions
from steadysim._files.table import Table

__all__ = ["FileOptions", "Table", "open_table"]
