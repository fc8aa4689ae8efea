"""Tables as operators have them: delimited text, workbooks and Parquet."""

from drivers.tables.assembly import ScadaTable
from drivers.tables.options import TableOptions
from drivers.tables.scada import read_scada

__all__ = ["ScadaTable", "TableOptions", "read_scada"]
