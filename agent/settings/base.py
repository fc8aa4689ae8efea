"""What every section of the settings shares."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _no_truth_as_number(cls, given: object, validate: ValidatorFunctionWrapHandler) -> object:
        value = validate(given)
        if isinstance(given, bool) and not isinstance(value, bool):
            raise ValueError("should be a number, not true or false")
        return value


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    try:
        return (info.context or {}).get("folder", Path()) / path.expanduser()
    except RuntimeError:
        raise ValueError("the user after ~ is unknown; write the whole path") from None


def _bare_host(host: str) -> str:
    # One colon is a port; an IPv6 address has at least two.
    if not re.fullmatch(r"[\w.:%-]{1,253}", host) or host.count(":") == 1:
        raise ValueError('give the name or address alone, such as "broker.example.org", and the port as port')
    return host


#: A relative path counts from the settings file's folder, wherever the command was started.
SettingsPath = Annotated[Path, AfterValidator(_beside_settings)]
Host = Annotated[str, AfterValidator(_bare_host)]
Port = Annotated[int, Field(ge=1, le=65535)]
