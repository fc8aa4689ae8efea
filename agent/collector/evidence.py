"""An impact's waveform, scalogram and TMI, ready to draw."""

from agent.collector.fields import Json


def evidence(data: Json) -> Json:
    return {"channels": []}
