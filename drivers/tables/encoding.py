"""Bytes to lines of text, whatever saved them."""

import codecs
import re

from drivers.errors import InputError

MAX_LINE_CHARS = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# A header is too short for statistical detection, but the words of this trade appear only under the right code page.
_TELLTALES = {
    "cp932": "日時|時刻|時間|日付|風速|出力|電力|号機|風車|回転|温度|速度|[ァ-ヶー]{3}",
    "gb18030": "时间|日期|风速|功率|风机|转速|温度|速度",
    "cp949": "시간|일시|날짜|풍속|출력|전력|호기|온도|속도",
    "cp950": "時間|日期|風速|功率|風機|轉速|溫度|速度",
    "cp1251": "время|дата|скорость|мощность|ветр",
    "cp1253": "ταχύτητα|ισχύς|ημερομηνία|χρόνος",
    "cp1254": "hızı|açısı|sıcaklı",
    "cp1250": "prędkość|kąt|łopat|větru|otáčky|čas\\b",
    "cp850": "°c|[(\\[]°[)\\]]",
}
_WIDE_SIGNS = {"cp932": "℃|（.*）", "gb18030": "℃|（.*）", "cp949": "℃|（.*）", "cp950": "℃|（.*）"}
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"BZh91", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_MAX_CONTROL_SHARE = 0.02
_STRAY_BYTES = "bladewatch-stray-bytes"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_western)


def check_encoding(name: str) -> str:
    """The name, if it is that of a text encoding. Raises ValueError otherwise."""
    try:
        b"\x80abc".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; use one such as utf-8, cp1252 or cp932") from None
    return name


def find_encoding(start: bytes, given: str | None = None) -> str:
    """The encoding of a file that begins with `start`. A byte-order mark outranks `given`."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if given:
        return given
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    if not invalid:
        return "utf-8"
    return _page_showing(_TELLTALES, start) or (
        "utf-8" if valid >= invalid else _page_showing(_WIDE_SIGNS, start) or "cp1252"
    )


def _page_showing(patterns: dict[str, str], start: bytes) -> str | None:
    found = {page: len(re.findall(words, start.decode(page, "replace").lower())) for page, words in patterns.items()}
    best = max(found, key=found.__getitem__)
    return best if found[best] else None


class LineDecoder:
    """Fed a file's bytes in pieces of any size, gives its whole lines. `rest` is the line still unfinished."""

    def __init__(self, name: str, start: bytes, encoding: str | None = None) -> None:
        self._name = name
        if start.startswith(_PACKED):
            raise InputError(f"{name}: this is a compressed file or a workbook, not text; unpack it or save it as CSV")
        try:
            self.encoding = find_encoding(start, encoding and check_encoding(encoding))
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        self._decoder = codecs.getincrementaldecoder(self.encoding)(_STRAY_BYTES)
        self._after_return = False
        self.rest = ""
        sample = start[:4096].decode(self.encoding, "replace")
        if len(_CONTROL.findall(sample)) > _MAX_CONTROL_SHARE * len(sample):
            raise InputError(f"{name}: this is not a text file; export the table as CSV")

    def feed(self, data: bytes) -> list[str]:
        try:
            text = self._decoder.decode(data)
        except UnicodeError:
            raise InputError(f"{self._name}: this is not {self.encoding} text; correct --encoding") from None
        if not text:
            return []
        ends_in_return = text.endswith("\r")
        if self._after_return:
            text = text.removeprefix("\n")
        self._after_return = ends_in_return
        # Power loss leaves runs of NUL, DOS ends a file with Ctrl-Z, and joined files keep their byte-order marks.
        for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\x1a", ""), ("\ufeff", "")):
            text = text.replace(old, new)
        *lines, self.rest = (self.rest + text).split("\n")
        if len(self.rest) > MAX_LINE_CHARS:
            raise InputError(f"{self._name}: a line is over {MAX_LINE_CHARS:,} characters long; give a table of rows")
        return lines
