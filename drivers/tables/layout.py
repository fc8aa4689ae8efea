"""Which of a SCADA table's columns hold what, from its header and the user's options."""

import dataclasses
import difflib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.errors import InputError
from drivers.tables.cells import Table
from drivers.tables.header import Header, find_header, is_data, plain_name
from drivers.tables.names import Name, is_signal, rank, read_name
from drivers.tables.numbers import split_unit
from drivers.tables.options import TableOptions
from drivers.tables.time_columns import find_time_columns, names_time
from drivers.tables.turbines import (
    choose_turbine,
    find_turbine_column,
    has_marks,
    listed,
    side_by_side,
    turbine_in_titles,
)
from drivers.tables.units import SIGNALS, Unit, find_unit
from drivers.tables.zones import find_zone

COLUMN_NAMES = ("time", "turbine", *SIGNALS)
MAX_COLUMNS = 5000

_POSITION = re.compile(r"#([1-9]\d{0,4})")
_ZONE_TITLE = re.compile(
    r"(?:time ?zone|zeitzone|タイムゾーン|时区) ?[:=]? ?\(?([^\s()]+(?: ?[+-]\d[\d:]*)?)", re.IGNORECASE
)
_ZONE_LABEL = re.compile(
    r"(?<![a-z])((?:utc|gmt)(?: ?[+-]\d[\d:]*)?|jst|kst|cet|eet|[a-z]+/[a-z_]+(?=[)\]]))(?![a-z])", re.I
)
_LOG_WORDS = {"status", "message", "code", "duration", "alarm", "event", "description", "severity", "fault"}
_LISTED_COLUMNS = 25


@dataclass(frozen=True)
class Column:
    """`unit` is None where neither the file nor the user states one."""

    index: int
    label: str
    unit: Unit | None


@dataclass(frozen=True)
class Layout:
    """`turbine` and `timezone` are what the file says of itself; `notes` are doubts for the user."""

    labels: list[str]
    last_line: int
    time: tuple[int, ...]
    signals: dict[str, Column]
    turbine_column: int | None
    turbine: str | None
    timezone: str | None
    notes: list[str] = field(default_factory=list)


def rate_header(cells: Sequence[str], options: TableOptions) -> int:
    """How many cells name something that we want; 0 unless several do, since a title may mention one."""
    given = {plain_name(label) for label in options.columns.values()} - {""}
    wanted = (
        plain_name(cell) in given or names_time(cell) or is_signal(read_name(cell)) for cell in cells[:MAX_COLUMNS]
    )
    count = sum(wanted)
    return count if count > 1 else 0


def rate_sheet(table: Table, options: TableOptions) -> int:
    header = find_header(table, lambda cells: rate_header(cells, options))
    has_figures = any(is_data(row.cells) for row in table.head if row.line > header.last_line)
    return int(has_figures and rate_header(header.labels, options) > 2)


def find_layout(table: Table, options: TableOptions) -> Layout:
    for name in (*options.columns, *options.units):
        if name not in COLUMN_NAMES:
            raise InputError(f"{table.name}: {name!r} is not a SCADA column; use one of {', '.join(COLUMN_NAMES)}")
    if max(len(row.cells) for row in table.head) > MAX_COLUMNS:
        raise InputError(f"{table.name}: more than {MAX_COLUMNS:,} columns; export fewer signals")
    header = find_header(table, lambda cells: rate_header(cells, options))
    return _Finder(table, header, options).layout()


class _Finder:
    def __init__(self, table: Table, header: Header, options: TableOptions) -> None:
        self.place, self.header, self.options = table.name, header, options
        rows = [row.cells for row in table.head if row.line > header.last_line and not row.cells[0].startswith("# ")]
        if not rows:
            raise InputError(f"{self.place}: there are no rows below the header; export it again")
        self.labels = _with_groups(header) or [f"#{at + 1}" for at in range(len(rows[0]))]
        if all(len(row) == len(self.labels) + 1 and row[-1] and row[0].isdigit() for row in rows):
            self.labels.insert(0, "")  # R leaves the row numbers unnamed
        self.samples = [[row[at] if at < len(row) else "" for row in rows] for at in range(len(self.labels))]
        self.names = _without_shared_words([read_name(label) for label in self.labels])
        self.notes: list[str] = []

    def layout(self) -> Layout:
        turbine = self._keep_one_turbine() or turbine_in_titles(self.header.titles)
        given = {name: self._given(name, label) for name, label in self.options.columns.items()}
        free = [at for at in range(len(self.labels)) if not any(at in chosen for chosen in given.values())]
        found = {name: given[name] if name in given else self._recognised(name, free) for name in SIGNALS}
        signals = {name: self._column(name, indices[0]) for name, indices in found.items() if indices}
        self._require(signals)
        time = given.get("time") or find_time_columns(self.labels, self.samples)
        if not time:
            raise InputError(
                f"{self.place}: no column holds dates and times (line {self.header.last_line + 1} begins "
                f"{self.samples[0][0][:40]!r}); give --column time=NAME, or export times such as 2025-01-31 14:00"
            )
        if "turbine" in given:
            turbine_column = next(iter(given["turbine"]), None)
        else:
            turbine_column = find_turbine_column(self.labels, self.samples, self.options.turbine)
        zone = self._stated_zone(" ".join(self.labels[at] for at in time))
        return Layout(self.labels, self.header.last_line, time, signals, turbine_column, turbine, zone, self.notes)

    def _keep_one_turbine(self) -> str | None:
        """Where turbines stand side by side, forget the names of the others' columns."""
        turbines = side_by_side(self.names)
        if not turbines or "power" in self.options.columns:
            return None
        chosen = choose_turbine(self.place, turbines, self.options.turbine)
        for at, name in enumerate(self.names):
            if has_marks(name.marks, turbines[chosen]):
                self.names[at] = _without(name, set(turbines[chosen]))
            elif any(has_marks(name.marks, marks) for marks in turbines.values()):
                self.names[at] = read_name("")
        return chosen

    def _given(self, name: str, label: str) -> tuple[int, ...]:
        if not label.strip():
            return ()
        for spellings in (self.labels, [plain_name(text) for text in self.labels], map(plain_name, self.header.names)):
            matches = [at for at, text in enumerate(spellings) if text and text in (label, plain_name(label))]
            if len(matches) == 1:
                return (matches[0],)
            if matches:
                raise InputError(f"{self.place}: several columns are called {label!r}; {self._choice(name, matches)}")
        if (position := _POSITION.fullmatch(label)) and int(position[1]) <= len(self.labels):
            return (int(position[1]) - 1,)
        if (
            name == "time"
            and label.count("+") in (1, 2, 4)
            and all(parts := [part.strip() for part in label.split("+")])
        ):
            return tuple(self._given(name, part)[0] for part in parts)
        near = difflib.get_close_matches(label, self.labels, 1)
        hint = f"did you mean {near[0]!r}?" if near else f"it has {self._all_labels()}"
        raise InputError(f"{self.place}: no column is called {label!r}; {hint}")

    def _recognised(self, signal: str, free: Sequence[int]) -> tuple[int, ...]:
        exact = [at for at in free if self.labels[at] == signal]
        best = exact or self._best(signal, free) or (self._best("energy", free) if signal == "power" else [])
        if not best:
            return ()
        label = self.labels[best[0]]
        # Two anemometers or three blades measure the same thing; two powers, or two of one name, may not.
        if len(best) > 1 and (signal == "power" or label == self.labels[best[1]]):
            rivals = listed([repr(self.labels[at]) for at in best])
            raise InputError(f"{self.place}: {rivals} could each be {signal}; {self._choice(signal, best)}")
        if len(best) > 1 and signal != "pitch":
            self.notes.append(
                f"took {label!r} for {signal}, not {self.labels[best[1]]!r}; --column {signal}=NAME chooses"
            )
        elif unknown := self.names[best[0]].unknown:
            self.notes.append(
                f"took {label!r} for {signal} without knowing what {unknown[0]!r} means; --column {signal}=NAME chooses"
            )
        return (best[0],)

    def _best(self, signal: str, free: Sequence[int]) -> list[int]:
        ranks = {at: found for at in free if (found := rank(self.names[at], signal))}
        return [at for at, found in ranks.items() if found == max(ranks.values())]

    def _choice(self, name: str, indices: Sequence[int]) -> str:
        label = self.labels[indices[0]]
        example = label if self.labels.count(label) == 1 else f"#{indices[0] + 1}"
        return f"choose with an option such as --column '{name}={example}'"

    def _column(self, name: str, at: int) -> Column:
        label, signal = self.labels[at], SIGNALS[name]
        if name == "lightning":
            return Column(at, label, None)
        stated = self.options.units.get(name)
        in_cells = (find_unit(split_unit(cell)[1]) for cell in self.samples[at])
        unit = find_unit(stated) if stated else self.names[at].unit or next(filter(None, in_cells), None)
        if not (stated or unit) and rank(self.names[at], "energy") and not rank(self.names[at], "power"):
            raise InputError(
                f"{self.place}: {label!r} may be power or energy; give --unit power=kW or --unit power=kWh"
            )
        if (stated or unit) and not (unit and (signal.takes(unit) or (name, unit.quantity) == ("power", "energy"))):
            raise InputError(
                f"{self.place}: {label!r} in {stated or (unit and unit.symbol)} cannot be converted to {name}; "
                f"choose another column, or state its unit, as in --unit {name}={signal.unit.symbol}"
            )
        return Column(at, label, unit)

    def _require(self, signals: dict[str, Column]) -> None:
        if "wind_speed" in signals and ("power" in signals or "rotor_speed" in signals):
            if "power" not in signals and "power" not in self.options.columns:
                self.notes.append("no column was recognised as power; name it with --column power=NAME")
            return
        missing = [name for name in ("wind_speed", "power") if name not in signals]
        words = {word for label in self.labels for word in plain_name(label).split("_")}
        if len(missing) > 1 and len(words & _LOG_WORDS) > 1:
            raise InputError(
                f"{self.place}: this is a status or event log, with no wind speed or power among its columns "
                f"({self._all_labels()}); give the export of measured signals instead"
            )
        options = " ".join(f"--column {name}=NAME" for name in missing)
        raise InputError(
            f"{self.place}: no column was recognised as {' or '.join(missing)} among {self._all_labels()}; "
            f"give {options} (or --encoding or --separator, if those names look wrong)"
        )

    def _all_labels(self) -> str:
        return listed([repr(label[:60]) for label in self.labels if label], _LISTED_COLUMNS)

    def _stated_zone(self, time_label: str) -> str | None:
        in_titles = [match[1] for title in self.header.titles if (match := _ZONE_TITLE.search(title))]
        for name in (*_ZONE_LABEL.findall(time_label), *in_titles):
            try:
                find_zone(name)
            except ValueError:
                if name in in_titles and not self.options.timezone:
                    self.notes.append(f"its time zone {name!r} is unknown, so times are taken as UTC; give --timezone")
            else:
                return str(name)
        return None


def _with_groups(header: Header) -> list[str]:
    """Names that repeat are told apart by the row above them."""
    counts = Counter(header.labels)
    return [
        f"{group} {label}".strip() if label and counts[label] > 1 else label
        for group, label in zip(header.groups, header.labels, strict=True)
    ]


def _without_shared_words(names: list[Name]) -> list[Name]:
    """A word in every signal's name, such as the site's, says nothing about any of them."""
    signals = [set(name.marks) for name in names if is_signal(name)]
    shared = set.intersection(*signals) if len(signals) > 1 else set()
    return [dataclasses.replace(name, unknown=_without(name, shared).unknown) for name in names]


def _without(name: Name, words: set[str]) -> Name:
    marks, unknown = (tuple(word for word in group if word not in words) for group in (name.marks, name.unknown))
    return dataclasses.replace(name, marks=marks, unknown=unknown)
