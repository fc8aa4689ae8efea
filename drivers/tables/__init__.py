"""Tables as operators have them: delimited text, workbooks and Parquet."""

import importlib
from typing import TYPE_CHECKING, Any

from drivers.tables.options import TableOptions

if TYPE_CHECKING:
    from drivers.tables.scada import ScadaTable, read_scada

__all__ = ["ScadaTable", "TableOptions", "read_scada"]


def __getattr__(name: str) -> Any:
    """The SCADA reader is loaded on first use: a blade unit, which reads only recordings, never needs it."""
    if name in __all__:
        return getattr(importlib.import_module("drivers.tables.scada"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
