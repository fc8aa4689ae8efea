"""Measuring a strike that has been accepted."""

from dataclasses import dataclass

import numpy as np

from firmware_models.impact.excerpt import BEFORE, Excerpt
from firmware_models.impact.finder import Candidate
from firmware_models.impact.findings import CHANNELS, MIC, Impact, Waveform

_WAVEFORM = (56, 200)  # samples before and after the onset
_SEEN = 3.0  # nats of evidence on one channel
_RAILS = (15.99, 15.99, 15.99, 1.59)
_PLAIN = 6.0  # a whitened sample this large is no noise
_SPECTRUM = 128
_FADE = np.minimum(1, np.linspace(2, 0, _SPECTRUM))
_SHAPE = 56
_BURST = 8
_BURST_ENERGY = 45.0


@dataclass(frozen=True, eq=False)
class Hit:
    """An impact, with what tells rain and knocks: its whitened `shape`, and how many like bursts follow at once."""

    impact: Impact
    position: int
    shape: np.ndarray
    followers: int


def measure(candidate: Candidate, offset_s: float, rate_hz: float) -> Hit:
    """`offset_s` is that of the candidate's position."""
    excerpts, evidence = candidate.excerpts, candidate.evidence
    leader = excerpts[evidence.leader]
    onset = _onset(leader.white, evidence.onset)
    seen = [index for index in excerpts if index == evidence.leader or evidence.by_channel[index] > _SEEN]
    span = slice(onset - _WAVEFORM[0], onset + _WAVEFORM[1])
    waveform = {
        CHANNELS[index]: np.where(np.isnan(e.raw), np.nan, e.high_passed)[span] for index, e in excerpts.items()
    }
    peaks = [np.fmax.reduce(np.abs(excerpts[i].high_passed[onset - 8 : onset + 64])) for i in seen if i != MIC]
    impact = Impact(
        offset_s=offset_s + (onset - BEFORE) / rate_hz,
        strength=float(np.sqrt(sum(_energy(excerpts[index].steady, onset) for index in seen))),
        peak_g=float(np.nan_to_num(peaks).max()) if peaks else None,
        frequency_hz=_main_cycles(leader, onset) * rate_hz,
        channels=tuple(CHANNELS[index] for index in seen),
        clipped=any(_is_clipped(excerpts[index].raw[span], _RAILS[index]) for index in seen),
        waveform=Waveform(rate_hz, _WAVEFORM[0], waveform),
    )
    shape = excerpts[min(excerpts)].steady[onset - 8 : onset - 8 + _SHAPE].copy()
    return Hit(impact, candidate.position - BEFORE + onset, shape, _followers(leader.white, onset))


def _onset(white: np.ndarray, likeliest: int) -> int:
    """A hard hit may be weighed at a later peak, so its first plain sample is taken where that comes earlier."""
    sizes = np.abs(white[likeliest - 64 : likeliest + 32])
    plain = np.flatnonzero(sizes > max(_PLAIN, 0.2 * sizes.max()))
    return likeliest - 64 + int(plain[0]) if len(plain) and (plain[0] < 64 or sizes.max() > 3 * _PLAIN) else likeliest


def _energy(white: np.ndarray, onset: int) -> float:
    """The energy above the noise, up to where the strike has sunk into it."""
    squares = np.square(white[onset - 6 : onset + 256])
    end = int(np.cumsum(squares - 2).argmax()) + 1
    return max(0.0, float(squares[:end].sum()) - end)


def _main_cycles(excerpt: Excerpt, onset: int) -> float:
    """In cycles a sample: the strongest of the frequencies at which the strike stands clear of the background."""
    span = slice(onset - 4, onset - 4 + _SPECTRUM)
    pieces = np.array([np.nan_to_num(excerpt.high_passed[span]), excerpt.steady[span]])
    power, clearance = np.abs(np.fft.rfft(pieces * _FADE, 8 * _SPECTRUM)) ** 2
    return int((power * (clearance >= min(6 * _SPECTRUM, clearance.max()))).argmax()) / (8 * _SPECTRUM)


def _is_clipped(raw: np.ndarray, rail: float) -> bool:
    """At the limit of the unit's own sensors, or flat-topped, as a recording of any range shows it."""
    highest, lowest = np.fmax.reduce(raw), np.fmin.reduce(raw)
    flat = max(np.count_nonzero(raw == highest), np.count_nonzero(raw == lowest)) >= 3
    return bool(max(highest, -lowest) >= rail or (flat and highest - lowest > 1))


def _followers(white: np.ndarray, onset: int) -> int:
    """How many fresh bursts, not much weaker than the first, come in the rest of the excerpt."""
    rest = white[onset - _BURST :]
    cells = np.square(rest[: len(rest) // _BURST * _BURST]).reshape(-1, _BURST).sum(axis=1)
    least = max(_BURST_ENERGY, cells[:4].max() / 50)
    fresh = (cells[5:] > least) & (cells[5:] > 4 * np.maximum(cells[3:-2], cells[2:-3]))
    return int(np.count_nonzero(fresh[1:] & ~fresh[:-1]))
