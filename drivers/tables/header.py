"""Finds a table's column names and units below whatever titles stand above them."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from drivers.tables.cells import Record, Table
from drivers.tables.numbers import is_missing, is_number, split_unit

_BRACKETED = re.compile(r"(.*?)\s*[(\[{【]([^()\[\]{}]*)[)\]}】]")
_STAMP = re.compile(r"\d[-/.: 年]\s?\w{1,9}[-/.: 月]\s?\d|\d:\d\d")
_BARE_UNIT = re.compile(
    r"[km]?(wh?|var|va|n[-·* ]?m|n|pa|v|a)|k?m/[sh]\S{0,3}|m[. ]?s-1|[mµu]?s(ec)?|m?g|m|rpm|\S+/(min|s)|min-1"
    r"|[°º].?|deg\w* ?.?|grad|rad|[cfk%]|h(pa|z)|m?bar|kn(ots)?|kts?|mph|counts?|utc|度",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"avg|average|mean|min(imum)?|max(imum)?|std|stdev|stddev|sd|smp", re.IGNORECASE)
_MAX_NAME_CHARS = 200
_ROWS_BELOW = 2


@dataclass(frozen=True)
class Header:
    """`labels` are as the user sees them; `names` and `units` are their parts. All are empty if there is no header.

    `groups` are from a row above the names that spans them, such as one that names turbines.
    """

    labels: list[str]
    names: list[str]
    units: list[str]
    groups: list[str]
    last_line: int
    titles: list[str]


def find_header(table: Table, score: Callable[[Sequence[str]], int] | None = None) -> Header:
    """The first row that `score` rates highest, else the last full row of words above the figures."""
    head = [Record(line, _uncommented(cells)) for line, cells in table.head]
    scores = [score(record.cells) if score and not is_data(record.cells) else 0 for record in head]
    at = scores.index(max(scores)) if max(scores) > 0 else _above_the_figures(head)
    if at is None:
        start = _first_data(head)
        return Header([], [], [], [], head[start].line - 1, _titles(head[:start]))
    labels, last_line = list(head[at].cells), head[at].line
    for record in head[at + 1 : at + 1 + _ROWS_BELOW]:
        if _qualifies_names(record.cells):
            labels = _qualified(labels, record.cells)
        elif _completes_names(labels, record.cells):
            labels = [f"{below} {label}".strip() for label, below in zip(labels, record.cells, strict=True)]
        else:
            break
        last_line = record.line
    parts = [split_name(label) for label in labels]
    groups = _groups(head[at - 1].cells if at else [], len(labels))
    return Header(
        labels, [name for name, _ in parts], [unit for _, unit in parts], groups, last_line, _titles(head[:at])
    )


def split_name(label: str) -> tuple[str, str]:
    """`"Power [kW]"` as `("Power", "kW")`."""
    match = _BRACKETED.fullmatch(label)
    return (match[1], match[2].strip()) if match and match[1] else (label, "")


def plain_name(name: str) -> str:
    """Lower snake case, for comparing names however they were typed."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row is figures, rather than names or a title."""
    filled = [cell for cell in cells[:40] if not is_missing(cell)]
    figures = sum(is_number(split_unit(cell)[0]) or _is_stamp(cell) for cell in filled)
    return bool(filled) and (figures == len(filled) or (figures >= 2 and 4 * figures >= len(filled)))


def _is_stamp(cell: str) -> bool:
    return 3 * sum(map(str.isdigit, cell)) >= len(cell) and _STAMP.search(cell) is not None


def _uncommented(cells: Sequence[str]) -> list[str]:
    tidy = [" ".join(unicodedata.normalize("NFKC", cell[:_MAX_NAME_CHARS]).split()) for cell in cells]
    return [tidy[0].lstrip("# "), *tidy[1:]]


def _width(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _first_data(head: Sequence[Record]) -> int:
    """Where the figures start; a title may hold a number or a date too, but has another width."""
    rows = [at for at, record in enumerate(head) if is_data(record.cells)]
    if not rows:
        return len(head)
    usual = sorted(len(head[at].cells) for at in rows)[len(rows) // 2]
    return next(at for at in rows if abs(len(head[at].cells) - usual) <= 1)


def _above_the_figures(head: Sequence[Record]) -> int | None:
    start = _first_data(head)
    if start == len(head):
        return max(range(start), key=lambda at: _width(head[at].cells))
    needed = _width(head[start].cells)
    full = [at for at in range(start) if 2 * _width(head[at].cells) > needed]
    named = [at for at in full if not _qualifies_names(head[at].cells)]
    return max(named or full, default=None)


def _qualifies_names(cells: Sequence[str]) -> bool:
    """Whether a row gives the units or statistics of the names above it, or only underlines them."""
    filled = [cell for cell in cells if cell.strip("-= ") and cell != "1"]
    fitting = sum(bool(cell[0] in "([" or _BARE_UNIT.fullmatch(cell) or _STATISTIC.fullmatch(cell)) for cell in filled)
    if any(is_number(cell) or _is_stamp(cell) for cell in filled):
        return False
    return 2 * fitting >= len(filled) if filled else "1" not in cells


def _completes_names(labels: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a row of words tells repeated names apart, or names only the columns that had none."""
    if len(cells) != len(labels) or any(is_number(cell) or _is_stamp(cell) for cell in cells):
        return False
    named = [label for label in labels if label]
    return len(set(named)) < len(named) or not any(label and cell for label, cell in zip(labels, cells, strict=True))


def _qualified(labels: Sequence[str], row: Sequence[str]) -> list[str]:
    """A name may span the columns of its several statistics."""
    qualified, spanning = [], ""
    for label, cell in zip(labels, itertools.chain(row, itertools.repeat("")), strict=False):
        spanning, below = label or spanning, cell.strip("()[] ")
        name, unit = split_name(spanning)
        if _STATISTIC.fullmatch(below):
            qualified.append(f"{name} {below} [{unit}]" if unit else f"{name} {below}")
        else:
            qualified.append(f"{label} [{below}]" if label and below.strip("-=") and below != unit else label)
    return qualified


def _groups(above: Sequence[str], width: int) -> list[str]:
    groups = [""] * width
    if _width(above) >= 2:
        current = ""
        for index in range(width):
            current = (above[index] if index < len(above) else "") or current
            groups[index] = current
    return groups


def _titles(records: Sequence[Record]) -> list[str]:
    return [" ".join(filter(None, record.cells)) for record in records]
