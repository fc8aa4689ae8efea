"""The streaming impact detector, which the unit and `impact scan` both run."""

from typing import Any

import numpy as np

from firmware_models.impact.features import describe
from firmware_models.impact.finder import Candidate, Finder
from firmware_models.impact.findings import CHANNELS, MIC, Finding
from firmware_models.impact.knocks import Knocks
from firmware_models.impact.measures import Hit, measure
from firmware_models.impact.model import ImpactModel
from firmware_models.impact.rain import Rain
from firmware_models.impact.threshold import Threshold

ONE_A_WEEK = 1 / 7
_PROBABLE = 11.0  # nats; noise alone gives this about once an hour
_RINGING_S = 0.7  # for this long after a hit, only one of comparable strength is a new one
_RINGING_SHARE = 0.25
_SAME_HIT_S = 0.25
_UNJUDGED_S = 1.0
# Nine strikes in ten are found when rho exceeds the root of twice the threshold by this much.
_RHO_MARGIN = 3.9
_REFERENCE_STRIKE = np.exp(-np.arange(128) / 7) * np.cos(2 * np.pi * 0.2 * np.arange(128))


class ImpactDetector:
    """Feed it blocks of any size: the findings are the same, and each comes within 0.8 s of signal at 1 kHz."""

    def __init__(
        self, model: ImpactModel, *, rate_hz: float = 1000.0, false_alarms_per_day: float = ONE_A_WEEK
    ) -> None:
        if not 0 < false_alarms_per_day < np.inf:
            raise ValueError("false_alarms_per_day must be above zero")
        self._model = model
        self._finder = Finder(model.shapes, rate_hz)
        self._threshold = Threshold(model.calibration, false_alarms_per_day)
        self._rain = Rain()
        self._knocks = Knocks(self._finder.rotor, self._finder.rate_hz)
        self._last_hit: Hit | None = None
        self._padded_s = 0.0

    def feed(self, block: np.ndarray) -> list[Finding]:
        """Take (n, 4) samples: x, y and z in g and the microphone in volts, with NaN for any that is missing."""
        findings: list[Finding] = []
        for candidate in self._finder.feed(np.asarray(block)):
            findings += self._judge(candidate)
        return findings + self._rain.advance(self._time_s(self._finder.position) - _UNJUDGED_S)

    def flush(self) -> list[Finding]:
        """The findings still held back at the end of the signal. Whatever is fed next follows a gap."""
        padding = self._finder.padding()
        findings = self.feed(padding) + self._rain.advance(np.inf)
        self._padded_s += len(padding) / self._finder.averaged / self._finder.rate_hz
        return findings

    def use_model(self, model: ImpactModel) -> None:
        """Swap the model, keeping what has been learned of the background."""
        self._model = model
        self._finder.shapes = model.shapes
        self._threshold.calibration = model.calibration

    def figures(self) -> dict[str, Any]:
        """For `status`. `smallest_impact_g` is the peak of a brief 200 Hz strike that is found nine times in ten.

        It is for the best single axis, and None while no axis is live.
        """
        live = {index: channel for index, channel in sorted(self._finder.channels.items()) if channel.live}
        rho = np.sqrt(2 * max(self._threshold.at(self._time_s(self._finder.position)), 0)) + _RHO_MARGIN
        rho_per_g = [np.linalg.norm(live[index].response(_REFERENCE_STRIKE)) for index in live if index != MIC]
        return {
            "ready": bool(live),
            "channels": [CHANNELS[index] for index in live],
            "smallest_impact_g": _rounded(rho / max(rho_per_g)) if rho_per_g else None,
            "noise_rms": {CHANNELS[index]: _rounded(channel.whitener.noise_rms) for index, channel in live.items()},
        }

    def watched_s(self) -> dict[str, float]:
        """For each channel ever fed, the seconds in which it could have shown an impact."""
        channels = sorted(self._finder.channels.items())
        return {CHANNELS[index]: channel.watched / self._finder.rate_hz for index, channel in channels}

    def _time_s(self, position: int) -> float:
        return position / self._finder.rate_hz - self._padded_s

    def _judge(self, candidate: Candidate) -> list[Finding]:
        time_s, evidence = self._time_s(candidate.position), candidate.evidence.total
        findings = self._rain.advance(time_s)
        calm = all(self._finder.channels[index].calm_at(candidate.position) for index in candidate.excerpts)
        needed = self._threshold.at(time_s, calm=calm)
        self._threshold.observe(time_s, evidence)
        if not evidence >= min(needed, _PROBABLE):
            return findings
        doubt = self._model.doubt(describe(candidate.excerpts, candidate.evidence))
        if doubt == np.inf:
            return findings
        hit = measure(candidate, time_s, self._finder.rate_hz)
        if self._is_ringing(hit):
            return findings
        self._last_hit = hit
        self._rain.note(hit.impact.offset_s)
        if evidence - doubt < needed:
            return findings
        for pattern in (self._rain, self._knocks):
            if (reports := pattern.sort(hit)) is not None:
                return findings + reports
        return [*findings, self._knocks.labelled(hit)]

    def _is_ringing(self, hit: Hit) -> bool:
        if self._last_hit is None:
            return False
        since_s = hit.impact.offset_s - self._last_hit.impact.offset_s
        share = hit.impact.strength / max(self._last_hit.impact.strength, 1.0)
        return (since_s < _SAME_HIT_S and share < 1 / _RINGING_SHARE) or (
            since_s < _RINGING_S and share < _RINGING_SHARE
        )


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
