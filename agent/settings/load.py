"""Reading a settings file, with errors that name the key and the remedy."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from agent.errors import UsageError
from agent.settings import Settings

MAX_SETTINGS_BYTES = 256 * 1024
_MAX_PROBLEMS_SHOWN = 5
_CODEC_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def load_settings(path: Path) -> Settings:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SETTINGS_BYTES + 1)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}; give --config the path of a settings file") from None
    if len(content) > MAX_SETTINGS_BYTES:
        raise UsageError(f"{path}: over the limit of {MAX_SETTINGS_BYTES // 1024} KiB; is it a settings file?")
    table = _parse_toml(_decode(content, path), path)
    try:
        return Settings.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the one to show first.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise UsageError(f"{path}: " + "; ".join(map(_describe, problems[:_MAX_PROBLEMS_SHOWN]))) from None


def _decode(content: bytes, path: Path) -> str:
    codec = next((codec for mark, codec in _CODEC_OF_MARK.items() if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(codec)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise UsageError(f"{path}: holds NUL bytes, so it is not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n?", "\n", text)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # The line itself is not quoted: it may hold the password.
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        if re.search("[\u2018\u2019\u201c\u201d\u00a0]", line):
            remedy = "replace its curly quotes or no-break spaces with plain ones"
        elif "\\" in line:
            remedy = "put text with backslashes in 'single quotes'"
        else:
            remedy = 'write each setting once, as key = "text" or key = 1.5, under its [section]'
        raise UsageError(f"{path}: not valid TOML: {error}; {remedy}") from None


def _describe(problem: Mapping[str, Any]) -> str:
    place = problem["loc"]
    name = ".".join(map(str, place))
    if problem["type"] == "extra_forbidden":
        return f"unknown key {name!r}: {_suggest(place)}"
    if problem["type"] == "missing":
        return f"{name} is missing: add it" if len(place) > 1 else f"the [{name}] section is missing: add it"
    if problem["type"] == "model_type":
        return f"{name} is a section: write [{name}] with its keys below"
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if problem["type"] == "string_type":
        reason = 'should be text in "quotes"'
    return f"{name}: {reason}" if name else reason


def _suggest(place: Sequence[str | int]) -> str:
    key = str(place[-1]).lower()
    section: type[BaseModel] = Settings
    for part in place[:-1]:
        if part in section.model_fields:
            section = next(_sections_in(section.model_fields[str(part)].annotation), section)
    if near := difflib.get_close_matches(key, section.model_fields, n=1):
        return f"did you mean '{near[0]}'?"
    for home, field in Settings.model_fields.items():
        if any(key in other.model_fields for other in _sections_in(field.annotation)):
            return f"it belongs under [{home}]"
    return "the keys here are " + ", ".join(section.model_fields)


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections_in(inner)
