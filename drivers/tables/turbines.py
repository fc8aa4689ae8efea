"""Which turbine a row or a column belongs to."""

import re
from collections.abc import Collection, Sequence

from drivers.errors import InputError
from drivers.tables.header import plain_name
from drivers.tables.names import Name, rank, read_name

_LISTED = 12
_TITLE = re.compile(r"(?:wind )?(?:turbine|wtg|wea|anlage)(?: name| id)? ?[:=] ?(.+)", re.IGNORECASE)
_LAST_NUMBER = re.compile(r"0*(\d+)\D*$")


def listed(names: Collection[str], limit: int = _LISTED) -> str:
    shown = ", ".join(list(names)[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit} more"


def turbine_key(name: str) -> str:
    return plain_name(name.strip().removesuffix(".0")).replace("_", "")


def choose_turbine(place: str, names: Collection[str], wanted: str | None) -> str:
    """The one of `names` that is meant. A bare number picks the only name that ends in it."""
    if wanted is None:
        if len(names) > 1:
            raise InputError(f"{place}: holds {len(names)} turbines ({listed(names)}); choose one with --turbine")
        return next(iter(names))
    matches = [name for name in names if name == wanted] or [
        name for name in names if turbine_key(name) == turbine_key(wanted)
    ]
    if not matches and wanted.isdigit():
        matches = [name for name in names if _number(name) == _number(wanted)]
    if len(matches) != 1:
        raise InputError(f"{place}: has no turbine {wanted!r}; --turbine takes {listed(names)}")
    return matches[0]


def _number(name: str) -> str | None:
    match = _LAST_NUMBER.search(name)
    return match[1] if match else None


def turbine_in_titles(titles: Sequence[str]) -> str | None:
    return next((match[1].strip() for title in titles if (match := _TITLE.fullmatch(title))), None)


def find_turbine_column(labels: Sequence[str], samples: Sequence[Sequence[str]], wanted: str | None) -> int | None:
    names = [read_name(label) for label in labels]
    choices = [
        at for at, name in enumerate(names) if name.ideas - {"plain", "wind"} <= {"turbine", "label"} and not name.unit
    ]
    clear = [at for at in choices if "turbine" in names[at].ideas and set(names[at].marks) == set(names[at].marks[:1])]
    clear = [at for at in clear if not names[at].unknown]
    # A bare "id" or "name" may as well number the rows.
    vague = [at for at in choices if "label" in names[at].ideas and not names[at].marks]
    vague = [at for at in vague if 2 * len(set(samples[at])) <= len(samples[at])]
    if wanted is not None:
        spelled_out = [] if wanted.isdigit() else range(len(labels))
        for at in (*clear, *vague, *spelled_out):
            if turbine_key(wanted) in map(turbine_key, samples[at]):
                return at
    return next((at for at in clear + vague if any(samples[at])), None)


def side_by_side(names: Sequence[Name]) -> dict[str, tuple[str, ...]]:
    """The turbines of a table that has a power and a wind column for each, with the words that mark their columns."""
    powers = [name.marks for name in names if rank(name, "power") or rank(name, "energy")]
    winds = [name.marks for name in names if rank(name, "wind_speed")]
    marked = [marks for marks in powers if marks and any(has_marks(wind, marks) for wind in winds)]
    return {"".join(marks): marks for marks in marked} if len(set(marked)) > 1 and () not in powers else {}


def has_marks(words: tuple[str, ...], marks: tuple[str, ...]) -> bool:
    return any(words[start : start + len(marks)] == marks for start in range(len(words)))
