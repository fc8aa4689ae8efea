"""The detector's findings as events."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agent.wire.events import Event
from firmware_models.impact import Episode, Finding, Impact, Knock

_DECIMALS = 4  # a fifth of the accelerometer's step


def to_event(finding: Finding, time: float, *, simulated: bool, extra: Mapping[str, Any] | None = None) -> Event:
    """`time` is when it happened, in Unix seconds; `extra` is added to the event's data."""
    if isinstance(finding, Impact):
        data = _impact(finding)
    elif isinstance(finding, Episode):
        data = _episode(finding)
    else:
        data = _knock(finding)
    return Event(finding.kind, time, {**data, **(extra or {})}, simulated)


def _impact(impact: Impact) -> dict[str, Any]:
    peak = "" if impact.peak_g is None else f"{impact.peak_g:.3g} g, "
    message = (
        f"Impact of strength {impact.strength:.0f} ({peak}{impact.frequency_hz:.0f} Hz) on {', '.join(impact.channels)}"
    )
    if impact.clipped:
        message += "; clipped, so it was harder"
    if impact.repeats_every_s is not None:
        message += f"; like ones come every {impact.repeats_every_s:.1f} s"
    waveform = impact.waveform
    return {
        "message": message,
        "strength": round(impact.strength, 1),
        "peak_g": None if impact.peak_g is None else round(impact.peak_g, _DECIMALS),
        "frequency_hz": round(impact.frequency_hz, 1),
        "channels": list(impact.channels),
        "clipped": impact.clipped,
        "repeats_every_s": None if impact.repeats_every_s is None else round(impact.repeats_every_s, 2),
        "waveform": {
            "rate_hz": waveform.rate_hz,
            "onset_index": waveform.onset_index,
            "channels": {name: _samples(values) for name, values in waveform.channels.items()},
        },
        "clip": None,
    }


def _samples(values: np.ndarray) -> list[float | None]:
    return [value if value == value else None for value in values.astype(float).round(_DECIMALS).tolist()]


def _episode(episode: Episode) -> dict[str, Any]:
    tally = f"{episode.count} hits in {episode.duration_s:.0f} s, the hardest of strength {episode.strength:.0f}"
    messages = {
        "started": "Rain or hail began; its hits are counted, and only much harder ones are reported as impacts",
        "ongoing": f"Rain or hail goes on: {tally}",
        "ended": f"Rain or hail ended: {tally}",
    }
    return {
        "message": messages[episode.phase],
        "phase": episode.phase,
        "count": episode.count,
        "duration_s": round(episode.duration_s, 1),
        "strength": round(episode.strength, 1),
    }


def _knock(knock: Knock) -> dict[str, Any]:
    return {
        "message": f"A knock returns every turn of {knock.period_s:.1f} s ({knock.count} so far); is a part loose?",
        "period_s": round(knock.period_s, 2),
        "count": knock.count,
    }
