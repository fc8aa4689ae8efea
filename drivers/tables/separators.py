"""Lines of text to cells."""

import csv
import re
from collections.abc import Sequence

from drivers.tables.numbers import is_number

SPACES = " "
ONE_COLUMN = "\0"  # never occurs in a decoded line

_NAMED = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACES}
_CANDIDATES = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?[;,\s]*', re.IGNORECASE)
_COMMA_DECIMAL = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")
_NO_WHOLE_NUMBERS = re.compile(r"^-0,|,0\d")
_DATE_AND_TIME = re.compile(r"(\d[-/.]\d+[-/.]\d+) +(?=\d\d?:\d\d)")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE_LINES = 60
_SAMPLE_CHARS = 2000


def check_separator(name: str) -> str:
    """The character that a user's word stands for. Raises ValueError if there is none."""
    mark = _NAMED.get(name.lower(), name)
    if len(mark) != 1 or mark in '"\r\n' or mark.isalnum():
        raise ValueError(f"{name!r} is not a separator; use comma, semicolon, tab, space or one character")
    return mark


def declared_separator(line: str) -> str | None:
    """The separator in Excel's first line `sep=;`."""
    match = _DECLARED.fullmatch(line)
    return match[1] if match and match[1] != '"' else None


def find_separator(lines: Sequence[str]) -> str:
    """The separator that leaves the cleanest cells in the rows of figures."""
    filled = [line[:_SAMPLE_CHARS].strip(" ") for line in lines if line.strip()]
    written = [line for line in filled if not line.startswith("#")] or filled[-1:]
    figures = [line for line in written if 4 * sum(map(str.isdigit, line)) >= len(line.replace(" ", ""))]
    sample = (figures or written)[-_SAMPLE_LINES:]
    present = [mark for mark in _CANDIDATES if 2 * sum(mark in line for line in sample) >= max(len(sample), 1)]
    if present and not (present == [","] and _commas_are_decimal(sample, written)):
        return max(present, key=lambda mark: _clean_share(sample, mark))
    return SPACES if 2 * sum(" " in line for line in sample) > len(sample) else ONE_COLUMN


def _clean_share(lines: Sequence[str], separator: str) -> float:
    cells = [cell.strip() for line in lines for cell in split_line(line, separator)]
    return sum(not any(mark in cell for mark in _CANDIDATES) or is_number(cell) for cell in cells) / len(cells)


def _commas_are_decimal(sample: Sequence[str], written: Sequence[str]) -> bool:
    words = [word for line in sample for word in line.split()]
    if not all(_COMMA_DECIMAL.fullmatch(word) for word in words):
        return False
    if len(words) > len(sample):
        return True
    names = [line for line in written if not _COMMA_DECIMAL.fullmatch(line)]
    return "," not in names[-1] if names else any(_NO_WHOLE_NUMBERS.search(word) for word in words)


def split_line(line: str, separator: str) -> list[str]:
    """One record's cells. A quote that is never closed stays in its cell."""
    if separator == SPACES:
        if '"' not in line and ":" not in line:
            return line.split()
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(_DATE_AND_TIME.sub(r"\1T", line))]
    if '"' not in line:
        return line.split(separator)
    return quoted_cells(line, separator) or line.split(separator)


def quoted_cells(text: str, separator: str) -> list[str] | None:
    """The cells of one record that has quotes; None if a quote is left open."""
    try:
        cells = next(csv.reader([text.rstrip(" ") + "\n"], delimiter=separator, skipinitialspace=separator != SPACES))
    except (csv.Error, ValueError):
        return None
    return None if text.count('"') % 2 and cells[-1].endswith("\n") else cells
