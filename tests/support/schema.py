import json
from importlib.resources import files

from jsonschema import Draft202012Validator

_VALIDATOR = Draft202012Validator(json.loads((files("agent.wire") / "event.schema.json").read_text()))


def check_event(envelope):
    """Holds an event to the published schema."""
    _VALIDATOR.validate(envelope)
    return envelope
