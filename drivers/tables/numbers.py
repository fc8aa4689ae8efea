"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FLAG_WORDS = dict.fromkeys(("true", "yes", "y", "on", "ja", "wahr", "x", "有", "あり"), 1.0)
FLAG_WORDS |= dict.fromkeys(("false", "no", "n", "off", "nein", "falsch", "無", "なし"), 0.0)
_MISSING = re.compile(
    r"[-–—?*./_ ]*|[+-]?(nan|inf(inity)?)|n[./]?[avd]\.?|nat|null|none|nil|missing|bad|no ?data|<na>|\\n|#.*|欠測"
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ".,"}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUP_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_WITH_UNIT = re.compile(r"(.*\d\)?) ?((?:[^\W\d_]|[°%])[^\s\d]{0,7}2?)")
_LONGEST_NUMBER = 64
_VOTING_CELLS = 300
# One cell typed the other way must not overturn a column.
_CELLS_PER_VOTE = 10


def check_decimal(name: str) -> str:
    """The mark that a user's word stands for. Raises ValueError if there is none."""
    if mark := {"point": ".", ".": ".", "comma": ",", ",": ","}.get(name.lower()):
        return mark
    raise ValueError(f"{name!r} is not a decimal mark; use point or comma")


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or a usual way of saying that there is no value."""
    return _MISSING.fullmatch(cell.strip().lower()) is not None


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-").replace("\u2013", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return _GROUP_GAP.sub("", text)


def split_unit(cell: str) -> tuple[str, str]:
    """`"12.5 kW"` as `("12.5", "kW")`; the unit is empty if there is none."""
    match = len(cell) <= _LONGEST_NUMBER and _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell).strip())
    return (match[1], match[2]) if match and is_number(match[1]) and not is_number(cell) else (cell, "")


def parse_number(cell: str, decimal: str = ".") -> float:
    """The cell's finite value, or NaN. `decimal` only decides cells such as 1,234 that can be read both ways."""
    if len(cell) > _LONGEST_NUMBER:
        return math.nan
    text = _tidy(cell)
    mark = decimal if _EITHER_WAY.fullmatch(text) else _decimal_shown(text)
    group = "," if mark == "." else "."
    if group in text:
        if not _GROUPED[group].fullmatch(text):
            return math.nan
        text = text.replace(group, "")
    text = text.replace(",", ".")
    value = float(text) if _PLAIN.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def is_number(cell: str) -> bool:
    return not math.isnan(parse_number(cell))


def _decimal_shown(text: str) -> str:
    last, other = (",", ".") if text.rfind(",") > text.rfind(".") else (".", ",")
    return other if text.count(last) > 1 else last


def reads_both_ways(cell: str) -> bool:
    return _EITHER_WAY.fullmatch(_tidy(split_unit(cell)[0])) is not None


def find_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, if they prove one."""
    votes: Counter[str] = Counter()
    marked = 0
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        text = _tidy(split_unit(cell)[0])
        if is_number(text):
            marked += 1
            if not _EITHER_WAY.fullmatch(text):
                votes[_decimal_shown(text)] += 1
            if marked == _VOTING_CELLS:
                break
    return next((mark for mark, count in votes.most_common(1) if count * _CELLS_PER_VOTE >= marked), None)


def parse_numbers(cells: Sequence[str], decimal: str = ".") -> Floats:
    """`parse_number` of each cell, quickly. A unit typed after most of the numbers is passed over."""
    joined = "\0".join(cells)
    # float() takes 1_000, and would take a thousands point for a decimal one.
    if "_" in joined or (decimal == "," and "." in joined):
        quick = ["?" if "_" in cell or "." in cell else cell.replace(",", ".") for cell in cells]
    else:
        quick = [cell.replace(",", ".") for cell in cells] if decimal == "," else list(cells)
    if "" in quick:
        quick = [cell or "nan" for cell in quick]
    try:
        values = np.fromiter(map(float, quick), np.float64, len(quick))
    except ValueError:
        values = np.array(_one_by_one(cells, quick, decimal), np.float64)
    values[np.isinf(values)] = np.nan
    return values


def _one_by_one(cells: Sequence[str], quick: Sequence[str], decimal: str) -> list[float]:
    known: dict[str, float] = {}
    with_unit: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for cell, text in dict(zip(cells, quick, strict=True)).items():
        try:
            known[cell] = float(text)
        except ValueError:
            number, unit = split_unit(cell)
            known[cell] = math.nan if unit else parse_number(cell, decimal)
            if unit:
                with_unit[unit][cell] = parse_number(number, decimal)
    usual = max(with_unit.values(), key=len, default={})
    if len(usual) >= sum(not math.isnan(value) for value in known.values()):
        known |= usual
    return [known[cell] for cell in cells]
