"""Errors whose message is written for the user."""

from drivers.errors import InputError
from firmware_models.errors import ModelError


class UsageError(ValueError):
    """Settings or arguments are wrong. The message names the place and the remedy."""


USER_ERRORS = (UsageError, InputError, ModelError)

_EXTRA_OF_MODULE = {
    "spidev": "spi",
    "sklearn": "train",
    "onnx": "train",
    "skl2onnx": "train",
    "matplotlib": "train",
    "pyarrow": "tables",
    "python_calamine": "tables",
    "fastapi": "collector",
    "uvicorn": "collector",
    "starlette": "collector",
    "prometheus_client": "collector",
    "iotcore": "demo",
    "asyncua": "opcua",
}


def explain(error: BaseException) -> str | None:
    """One line for an error that the user can mend; None for a fault in the program."""
    if isinstance(error, USER_ERRORS):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        extra = _EXTRA_OF_MODULE.get((error.name or "").partition(".")[0])
        if extra:
            return f"this needs the '{extra}' extra: in bladewatch's folder, run pip install '.[{extra}]'"
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}"
    return None
