"""A site's own recordings, made ready for training."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import signal

from agent.impact.scenes import LEARNING
from drivers.errors import InputError
from drivers.recording import Recording
from drivers.sim.blade.strikes import ONSET, RATE_HZ, STRIKE_SAMPLES
from firmware_models.impact import CHANNELS, Impact, ImpactDetector, ImpactModel

log = logging.getLogger(__name__)

LONGEST_S = 3600
SHORTEST_BACKGROUND_S = 20
_CLEAR = 25.0  # rho; a fainter example would teach its noise
_TOO_SHORT_TO_SCAN = 3000
_EXAMPLE = 256
_LEAD_IN = 200
_LEAD_OUT = 600
_PITCH_SPREAD = 0.04


@dataclass(frozen=True, eq=False)
class SiteData:
    """Backgrounds as (n, 4) and strikes as (256, 4), all at 1 kHz."""

    backgrounds: list[np.ndarray]
    strikes: list[np.ndarray]

    @classmethod
    def read(cls, backgrounds: Sequence[Recording], impacts: Sequence[Recording]) -> Self:
        quiet = [_read_background(recording) for recording in backgrounds]
        model = ImpactModel.load() if impacts else None
        strikes = [strike for recording in impacts if model for strike in _read_strikes(recording, model)]
        if impacts and not strikes:
            raise InputError(
                f"{impacts[0].name}: no clear impact (strength {_CLEAR:g} or more, not clipped) in it or in the other "
                "examples; give the unit's clips, or recordings of firm taps"
            )
        return cls(quiet, strikes)

    def summary(self) -> dict[str, int]:
        return {"site_background_s": sum(map(len, self.backgrounds)) // RATE_HZ, "site_impacts": len(self.strikes)}

    def background(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Up to `count` samples from anywhere in the recordings."""
        lengths = np.array([len(background) for background in self.backgrounds])
        chosen = self.backgrounds[rng.choice(len(lengths), p=lengths / lengths.sum())]
        start = int(rng.integers(max(1, len(chosen) - count)))
        return chosen[start : start + count]

    def strike(self, rng: np.random.Generator) -> np.ndarray:
        """An example, a little earlier or later and higher or lower, as no two strikes are the same."""
        example = self.strikes[rng.integers(len(self.strikes))]
        times = ONSET + (np.arange(_EXAMPLE) - ONSET - rng.random()) * np.exp(rng.normal(0, _PITCH_SPREAD))
        return np.pad(np.sinc(times[:, None] - np.arange(_EXAMPLE)) @ example, ((0, STRIKE_SAMPLES - _EXAMPLE), (0, 0)))


def _read(recording: Recording) -> np.ndarray:
    blocks, count = [np.empty((0, len(CHANNELS)), np.float32)], 0
    for block in recording.blocks():
        blocks.append(block)
        count += len(block)
        if count > LONGEST_S * min(recording.rate_hz, 2 * RATE_HZ):
            log.warning("%s: only its first %.0f s are used", recording.name, count / recording.rate_hz)
            break
    samples = np.concatenate(blocks)
    if abs(recording.rate_hz / RATE_HZ - 1) < 0.03 or not len(samples):
        return samples
    return signal.resample_poly(samples, 100, round(recording.rate_hz / 10), padtype="edge").astype(np.float32)


def _read_background(recording: Recording) -> np.ndarray:
    """Without the impacts that it happens to hold, which would otherwise be taught as nuisances."""
    samples = _read(recording)
    detector = ImpactDetector(ImpactModel.load())
    findings = detector.feed(samples[:LEARNING])
    if len(samples) < SHORTEST_BACKGROUND_S * RATE_HZ or not detector.figures()["ready"]:
        raise InputError(
            f"{recording.name}: a background needs {SHORTEST_BACKGROUND_S} s or more of live signal from its start; "
            "record a longer one"
        )
    for finding in findings + detector.feed(samples[LEARNING:]) + detector.flush():
        if isinstance(finding, Impact):
            log.warning("%s: the impact at %.1f s is left out of the background", recording.name, finding.offset_s)
            onset = round(finding.offset_s * RATE_HZ)
            samples[max(0, onset - _LEAD_IN) : onset + _LEAD_OUT] = np.nan
    return samples


def _read_strikes(recording: Recording, model: ImpactModel) -> list[np.ndarray]:
    samples = _read(recording)
    if len(samples) < _TOO_SHORT_TO_SCAN:
        strikes = _cut_out(samples)
    else:
        detector = ImpactDetector(model)
        impacts = [found for found in detector.feed(samples) + detector.flush() if isinstance(found, Impact)]
        strikes = [_waveform(impact) for impact in impacts if impact.strength >= _CLEAR and not impact.clipped]
    log.info("%s: %d clear impacts", recording.name, len(strikes))
    return strikes


def _cut_out(samples: np.ndarray) -> list[np.ndarray]:
    """The one strike in a snippet too short for the detector to learn its background, if there is one."""
    if len(samples) < 4 * ONSET:
        return []
    centred = np.nan_to_num(samples - np.median(samples, axis=0))
    sizes = np.abs(centred).max(axis=1)
    if not sizes.max() > _CLEAR / 3 * np.median(sizes):
        return []
    onset = int(np.argmax(sizes > sizes.max() / 4))
    return [_faded(np.pad(centred, ((ONSET, 0), (0, 0)))[onset:])]


def _waveform(impact: Impact) -> np.ndarray:
    channels, first = impact.waveform.channels, impact.waveform.onset_index - ONSET
    unseen = np.zeros_like(channels[impact.channels[0]])
    return _faded(np.column_stack([channels[name] if name in impact.channels else unseen for name in CHANNELS])[first:])


def _faded(samples: np.ndarray) -> np.ndarray:
    """As long as an example, and dying away smoothly, so that adding it makes no step."""
    kept = np.nan_to_num(samples[:_EXAMPLE])
    fade = np.minimum(1, np.minimum(np.arange(len(kept)) / 4, np.linspace(2, 0, len(kept))))
    return np.pad(kept * fade[:, None], ((0, _EXAMPLE - len(kept)), (0, 0)))
