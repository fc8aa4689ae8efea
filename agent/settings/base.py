"""What every section of the settings shares."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    try:
        return (info.context or {}).get("folder", Path()) / path.expanduser()
    except RuntimeError:
        raise ValueError("the user after ~ is unknown; write the whole path") from None


#: A relative path counts from the settings file's folder, wherever the command was started.
SettingsPath = Annotated[Path, AfterValidator(_beside_settings)]
Port = Annotated[int, Field(ge=1, le=65535)]
