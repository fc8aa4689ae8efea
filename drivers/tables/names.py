"""What a column's name says that it holds.

A name is split into words, and the words into ideas. It stands for a signal if it has the ideas that the signal needs
and no idea foreign to it, so that a maximum, a set point or a generator's speed is never taken for the signal.
"""

import functools
import re
import unicodedata
from dataclasses import dataclass

from drivers.tables.units import SIGNALS, UNITS, Unit, find_unit, spell_out
from drivers.tables.vocabulary import MEANINGS

_BRACKETS = re.compile(r"[(\[{【]([^()\[\]{}]*)[)\]}】]")
_PERIOD = re.compile(
    r"(?<!\d)10[ -]?min(ute)?s?|\d+[ _-]?minutes?|\d+[ _-]?min(?=[ _.-]*(av|mean))|\d+分間?|[ø⌀]", re.I
)
_WORD = re.compile(r"[0-9]+|[^\W\d_]+")
_HUMP = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=[\u2e80-\uffff])|(?<=[\u2e80-\uffff])(?=[a-zA-Z])"
)
_IEC_NODE = re.compile(r"wtur|wgen|wcnv|mmxu", re.I)
_FIRST_WIDE_CHARACTER = "\u2e80"
_LONGEST_WORD = max(map(len, MEANINGS))
_SHORTEST_PIECE = 3
_LONGEST_UNIT_WORDS = 3
_HARMLESS_RESTS = ("", "a", "b", "c", "s")  # a blade's letter, or the link in a German compound
_ALWAYS_ALLOWED = frozenset({"plain", "active", "turbine"})


@dataclass(frozen=True)
class Name:
    """`marks` are the words that tell it from its like: numbers, letters, turbines, and the `unknown` ones."""

    ideas: frozenset[str]
    unit: Unit | None
    marks: tuple[str, ...]
    unknown: tuple[str, ...]


@dataclass(frozen=True)
class _Rule:
    """Each of `clear` and `vague` is a comma-separated choice of ideas that suffice together."""

    clear: str
    vague: str = ""
    allowed: str = ""


_RULES = {
    "wind_speed": _Rule("wind speed", "wind, speed", "nacelle outside hub"),
    "rotor_speed": _Rule("rotor speed, rotor turning, hub speed, hub turning", "turning, rotor", "blade"),
    "power": _Rule("power", "output", "grid generator energy wind"),
    "energy": _Rule("energy", "", "grid generator power output"),
    "pitch": _Rule("pitch, blade angle", "", "rotor hub"),
    "power_limit": _Rule("power limit", "output limit", "grid setpoint"),
    "rotor_speed_limit": _Rule("rotor speed limit, turning limit", "speed limit", "setpoint"),
    "temperature": _Rule("outside temperature, air temperature", "temperature"),
    "pressure": _Rule("outside pressure, air pressure", "pressure", "nacelle"),
    "lightning": _Rule("lightning", "", "flag count blade label"),
}


@functools.lru_cache(maxsize=4096)
def read_name(label: str) -> Name:
    text, unit = _bracketed_unit(unicodedata.normalize("NFKC", label.replace("º", "°")))
    words = [part for word in _WORD.findall(spell_out(_PERIOD.sub(" ", text))) for part in _humps(word)]
    if _IEC_NODE.search(label):
        # There W is the name of active power, whatever its unit, and a final f is the value's type.
        words = ["power" if word.upper() == "W" else word for word in words if word != "f"]
    if unit is None:
        words, unit = _worded_unit(words)
    ideas: set[str] = set()
    marks, unknown = [], []
    for word in _rejoined(words):
        known, rest = _meaning(_folded(word))
        ideas |= set() if word.lower() == "p" and unit and unit.quantity == "pressure" else known
        if rest or known == {"turbine"}:
            marks.append(word)
        if rest not in _HARMLESS_RESTS and len(word) > 1 and not word.isdigit():
            unknown.append(word)
    return Name(frozenset(ideas), unit, tuple(marks), tuple(unknown))


def _bracketed_unit(text: str) -> tuple[str, Unit | None]:
    for match in reversed(list(_BRACKETS.finditer(text))):
        if unit := find_unit(match[1]):
            return f"{text[: match.start()]} {text[match.end() :]}", unit
    return text, None


def _humps(word: str) -> list[str]:
    return [word] if _folded(word) in MEANINGS or word.casefold() in UNITS else _HUMP.split(word)


def _rejoined(words: list[str]) -> list[str]:
    """Abbreviations whose parts mean something else: Wd is a direction, but Wd Spd a speed."""
    joined: list[str] = []
    for word in words:
        if joined and _folded(joined[-1] + word) in MEANINGS:
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def _worded_unit(words: list[str]) -> tuple[list[str], Unit | None]:
    """A unit among the words, as in `power_kw_avg`. One letter counts only at the end, and `min 1` never."""
    for size in range(_LONGEST_UNIT_WORDS, 0, -1):
        for start in range(len(words) - size, -1, -1):
            spelling = "".join(words[start : start + size]).casefold()
            at_end = start > 0 and all(MEANINGS.get(word.casefold()) == {"plain"} for word in words[start + size :])
            if spelling in UNITS and spelling != "min1" and (len(spelling) > 2 or at_end or spelling in ("kw", "mw")):
                rest = words[:start] + words[start + size :]
                is_temperature = any("temperature" in _meaning(_folded(word))[0] for word in rest)
                if spelling not in ("c", "k", "f") or is_temperature:  # else blade C
                    return rest, UNITS[spelling]
    return words, None


def _folded(word: str) -> str:
    word = word.casefold()
    if word[0] >= _FIRST_WIDE_CHARACTER:
        return word
    bare = "".join(letter for letter in unicodedata.normalize("NFD", word) if not unicodedata.combining(letter))
    return bare.replace("ı", "i").replace("ł", "l")


@functools.lru_cache(maxsize=4096)
def _meaning(word: str) -> tuple[frozenset[str], str]:
    """The ideas in a word that may be several run together, and the letters left unexplained."""
    if word in MEANINGS:
        return MEANINGS[word], ""
    wide = word[0] >= _FIRST_WIDE_CHARACTER
    # For each length of prefix: the fewest letters unexplained, then the fewest pieces.
    best: list[tuple[int, int, frozenset[str], str]] = [(0, 0, frozenset(), "")]
    for end in range(1, len(word) + 1):
        left, pieces, ideas, rest = best[-1]
        ways = [(left + 1, pieces, ideas, rest + word[end - 1])]
        for start in range(max(0, end - _LONGEST_WORD), end - (0 if wide else _SHORTEST_PIECE - 1)):
            if meaning := MEANINGS.get(word[start:end]):
                left, pieces, ideas, rest = best[start]
                ways.append((left, pieces + 1, ideas | meaning, rest))
        best.append(min(ways, key=lambda way: way[:2]))
    _, _, ideas, rest = best[-1]
    if not wide and rest in MEANINGS and (word.startswith(rest) or word.endswith(rest)) and len(rest) > 1:
        return ideas | MEANINGS[rest], ""
    # A short word found inside a long one is chance, unless little else is left.
    return (ideas, rest) if wide or 2 * len(rest) < len(word) else (frozenset(), word)


def rank(name: Name, signal: str) -> tuple[int, ...] | None:
    """How well a name stands for a signal, higher being better; None if it does not."""
    rule = _RULES[signal]
    if name.unit and not _takes(signal, name.unit):
        return None
    ideas = name.ideas | ({name.unit.quantity} if name.unit else set())
    clear, vague = ([set(choice.split()) for choice in text.split(",") if choice] for text in (rule.clear, rule.vague))
    allowed = _ALWAYS_ALLOWED.union(rule.allowed.split(), *clear, *vague)
    if signal == "temperature" and "outside" in ideas:
        allowed |= {"nacelle"}
    if not ideas <= allowed or (signal == "power" and "energy" in ideas and "power" not in ideas):
        return None
    is_clear = any(choice <= ideas for choice in clear)
    is_named = bool(name.ideas - _ALWAYS_ALLOWED)
    if not (is_clear and is_named) and (name.unknown or not any(choice <= ideas for choice in clear + vague)):
        return None
    if signal == "wind_speed" and "wind" not in ideas and not name.unit:
        return None
    preferred = ("generator" not in ideas, "grid" in ideas, "active" in ideas, "nacelle" in ideas)
    return -len(name.unknown), is_clear and is_named, -len(name.marks), *preferred


def _takes(signal: str, unit: Unit) -> bool:
    return unit.quantity == "energy" if signal == "energy" else SIGNALS[signal].takes(unit)


def is_signal(name: Name) -> bool:
    return any(rank(name, signal) for signal in _RULES)
