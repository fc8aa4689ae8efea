"""Commands to a unit."""

import uuid
from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError, model_validator

MAX_COMMAND_BYTES = 4096


class CommandError(ValueError):
    """A command was refused; the message says why."""


class Command(BaseModel):
    """`id` lets the unit drop a repeat, and `time`, when it was issued, lets it drop a stale one."""

    model_config = ConfigDict(frozen=True)

    command: Literal["resend", "lightning_seen", "inspection_done"]
    id: str | None = Field(None, max_length=64)
    time: AwareDatetime | None = None
    note: str | None = Field(None, max_length=500)
    outbox: str | None = Field(None, max_length=64)
    first: int | None = Field(None, ge=1, lt=2**62)
    last: int | None = Field(None, ge=1, lt=2**62)

    @model_validator(mode="after")
    def _resend_has_range(self) -> Self:
        if self.command == "resend" and (self.first is None or self.last is None or self.first > self.last):
            raise ValueError("resend needs first and last, with first <= last")
        return self

    @classmethod
    def issue(cls, command: str, **fields: Any) -> Self:
        """A new command, with a fresh id and the present time."""
        return cls.model_validate({"command": command, "id": uuid.uuid4().hex, "time": datetime.now(UTC), **fields})

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()


def parse_command(payload: bytes) -> Command:
    if len(payload) > MAX_COMMAND_BYTES:
        raise CommandError(f"it has {len(payload)} bytes, over the limit of {MAX_COMMAND_BYTES}")
    try:
        return Command.model_validate_json(payload)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"])) or "payload"
        raise CommandError(f"{place}: {problem['msg']}") from None
