"""One line of a check's report."""

from typing import Literal, NamedTuple


class Result(NamedTuple):
    level: Literal["ok", "warn", "FAIL", ""]  # "" is an instruction
    subject: str
    detail: str

    def __str__(self) -> str:
        return f"{self.level:<5} {self.subject:<14} {self.detail}"
