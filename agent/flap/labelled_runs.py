"""A user's own runs, listed with their states in a table."""

import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from drivers.errors import InputError
from drivers.loads import read_loads
from drivers.tables.header import plain_name
from drivers.tables.options import TableOptions
from drivers.tables.text import open_text
from firmware_models.flap.screening import Unusable
from firmware_models.flap.states import LABELS, OFF, is_commanded
from firmware_models.flap.training import Example, make_example
from firmware_models.flap.windows import BLADES, windows_of

log = logging.getLogger(__name__)

_STATE_COLUMNS = [f"state_{blade}" for blade in BLADES]
_SPELLINGS = {plain_name(state): state for state in LABELS}
_LAYOUT = "the first row must name the columns file, state_1, state_2 and state_3"


def labelled_examples(labels: Path, options: TableOptions) -> Iterator[Example]:
    runs = read_labels(labels)
    for run, (path, states) in enumerate(runs):
        if run % 50 == 0:
            log.info("reading run %d of %d", run + 1, len(runs))
        skipped: Counter[str] = Counter()
        for window in windows_of(read_loads(path, options, commands=[is_commanded(state) for state in states])):
            try:
                yield make_example(window, states, run)
            except Unusable as problem:
                skipped[str(problem)] += 1
        for reason, count in skipped.items():
            log.warning("%s: %d window(s) left out: %s", path, count, reason)


def read_labels(labels: Path) -> list[tuple[Path, list[str]]]:
    """Each run's file, counted from the table's folder, and its blades' states. A blade with no column is off."""
    rows: list[tuple[int, list[str]]] = []
    with open_text(labels) as table:
        for block in table.blocks(0):
            columns = [block.column(at) for at in range(max(block.widths))]
            rows += [
                (line, [cell.strip() for cell in cells]) for line, *cells in zip(block.lines, *columns, strict=True)
            ]
    start = next((at for at, (_, cells) in enumerate(rows) if "file" in map(plain_name, cells)), None)
    names = [] if start is None else [plain_name(cell) for cell in rows[start][1]]
    if start is None or not set(names) & set(_STATE_COLUMNS):
        raise InputError(f"{labels}: not a list of labelled runs; {_LAYOUT}")
    runs = []
    for line, cells in rows[start + 1 :]:
        if not any(cells):
            continue
        row = dict(zip(names, cells + [""] * len(names), strict=False))
        path = labels.parent / row["file"].replace("\\", "/")
        if not path.is_file():
            raise InputError(f"{labels}, line {line}: there is no file {path}; paths count from this table's folder")
        runs.append((path, [_state(row.get(name, OFF), f"{labels}, line {line}") for name in _STATE_COLUMNS]))
    return runs


def _state(cell: str, place: str) -> str:
    if plain_name(cell) not in _SPELLINGS:
        raise InputError(f"{place}: {cell!r} is no flap state; use one of {', '.join(LABELS)}")
    return _SPELLINGS[plain_name(cell)]
