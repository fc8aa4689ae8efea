"""What a user can say about a table where the file itself does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """`columns` maps our names to the file's; `units` maps our names to the unit that the file uses."""

    turbine: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    sheet: str | None = None


NO_OPTIONS = TableOptions()
