"""An impact's waveform, scalogram and TMI, ready to draw."""

import numpy as np

from agent.collector.fields import Json, mapping, number
from firmware_models.wavelets import scalogram

_SAMPLES = range(16, 32_768)
_RATES_HZ = (1.0, 1e6)
_MAX_CHANNELS = 8
_SCALES = 48
_RANGE_DB = 30.0


def evidence(data: Json) -> Json:
    """Each channel of the event's waveform that can be drawn. Scalogram rows hold 0 to 255, lowest frequency first."""
    waveform = mapping(data.get("waveform"))
    rate_hz = number(waveform.get("rate_hz")) or 0.0
    if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        return {"channels": []}
    channels = list(mapping(waveform.get("channels")).items())[:_MAX_CHANNELS]
    return {
        "channels": [
            {
                "name": name[:64],
                "unit": "V" if name == "mic" else "g",
                "rate_hz": rate_hz,
                "onset_index": min(max(number(waveform.get("onset_index")) or 0, 0), len(samples)),
                **_transform([number(sample) for sample in samples], rate_hz),
            }
            for name, samples in channels
            if isinstance(samples, list) and len(samples) in _SAMPLES
        ]
    }


def _transform(samples: list[float | None], rate_hz: float) -> Json:
    signal = np.nan_to_num(np.array(samples, float))
    # The transform is circular; a mirror image behind the signal keeps its end from showing at its start.
    frequencies_hz, power = scalogram(np.concatenate([signal, signal[::-1]]), rate_hz, scales=_SCALES)
    power = power[::-1, : len(signal)]
    tmi = power.sum(axis=0)
    decibels = 10 * np.log10(np.maximum(power / (power.max() or 1), 10 ** (-_RANGE_DB / 10)))
    return {
        "samples": samples,
        "frequencies_hz": frequencies_hz[::-1].round(3).tolist(),
        "scalogram": np.rint(255 * (1 + decibels / _RANGE_DB)).astype(int).tolist(),
        "tmi": (tmi / (tmi.max() or 1)).round(4).tolist(),
    }
