"""What the SVM sees: Hu and Albertani's 18 statistics, on a short whitened window, and twelve more."""

from collections.abc import Mapping

import numpy as np

from firmware_models.impact.evidence import Evidence
from firmware_models.impact.excerpt import Excerpt
from firmware_models.impact.faults import ACCELEROMETER_ODDS, likeliest_fault
from firmware_models.impact.filters import windows
from firmware_models.impact.findings import MIC
from firmware_models.wavelets import scalogram

STATISTICS = ("kurtosis", "skewness", "mean", "rms", "variance", "peak", "impulse", "shape", "crest")
FEATURES = (
    *(f"signal_{name}" for name in STATISTICS),
    *(f"tmi_{name}" for name in STATISTICS),
    *("evidence", "left_by_one_fault", "left_by_two_faults", "tone_change", "tone_share", "microphone"),
    *("before", "first_16", "first_48", "tail", "lasts_before", "lasts_after"),
)
_WINDOW = 256
_LEAD = 64
_BURST = (32, 64)  # samples before and after the onset
_LEAST_ENERGY = 30.0
_LEAST_LEFT = 0.003
_STRONGEST = 30.0  # harder hits are scaled down to this rho: an RBF SVM goes blind far from its training data
_SEGMENT = 128
_TAPER = np.hanning(_SEGMENT)
_TONE_RATIO = 4.0
_SHORT = 64
_SHORT_TAPER = np.hanning(_SHORT) / np.linalg.norm(np.hanning(_SHORT))
# Among the short segments around an onset; number 18 is centred on it.
_JUST_BEFORE, _DURING, _JUST_AFTER = slice(4, 15), slice(18, 21), slice(23, 35)
_UNMISTAKABLE = {
    "evidence": (np.log(300), np.inf),
    "left_by_two_faults": (np.log(0.015), 0),
    "tone_share": (0, 0.1),
    "tail": (-1, 0.3),
}


def statistics(values: np.ndarray) -> np.ndarray:
    """The paper's nine, in the order of STATISTICS."""
    count, sizes = len(values), np.abs(values)
    mean, size, peak = values.sum() / count, sizes.sum() / count, sizes.max()
    centred = values - mean
    squares = centred * centred
    variance, rms = squares.sum() / count, np.sqrt(values @ values / count)
    kurtosis, skewness = squares @ squares / count / variance**2, squares @ centred / count / variance**1.5
    return np.array([kurtosis, skewness, mean, rms, variance, peak, peak / size, rms / size, peak / rms])


def describe(excerpts: Mapping[int, Excerpt], evidence: Evidence) -> np.ndarray:
    """One row of FEATURES, from the leading channel."""
    excerpt, onset = excerpts[evidence.leader], evidence.onset
    window = excerpt.white[onset - _LEAD : onset - _LEAD + _WINDOW]
    excess = np.cumsum(window**2 - 1)
    energy = max(excess[_LEAD + _BURST[1]] - excess[_LEAD - _BURST[0]], _LEAST_ENERGY)
    scaled = window * min(1.0, _STRONGEST / np.sqrt(energy)) * np.sign(window[np.abs(window).argmax()])
    paper = np.concatenate([statistics(scaled), statistics(scalogram(scaled, 1.0)[1].sum(axis=0))])
    left = _left_by_faults(excerpt, evidence, energy)
    start = excess[_LEAD - 4]
    course = [start, excess[_LEAD + 16] - start, excess[_LEAD + 48] - start, excess[-1] - excess[_LEAD + 64]]
    more = [np.log(max(evidence.total, 1)), *np.log(left), *_tones(excerpt, onset), evidence.leader == MIC]
    return np.nan_to_num(np.concatenate([np.arcsinh(paper), more, np.array(course) / energy, _lasting(excerpt, onset)]))


def is_unmistakable(row: np.ndarray) -> bool:
    """A hard hit that dies away and is no fault or tone. It stands even where the SVM has seen nothing like it."""
    return all(low <= row[FEATURES.index(name)] <= high for name, (low, high) in _UNMISTAKABLE.items())


def _left_by_faults(excerpt: Excerpt, evidence: Evidence, energy: float) -> list[float]:
    """The share of the burst that the likeliest fault leaves unexplained, and that a second one still leaves."""
    span = slice(evidence.onset - _BURST[0], evidence.onset + _BURST[1])
    least = max(_LEAST_LEFT, _LEAST_ENERGY / energy)  # less than this is lost in the noise
    faults = evidence.fault, likeliest_fault(excerpt, ACCELEROMETER_ODDS, evidence.fault)
    return [
        min(1.0, max((np.square(fault.white[span]) - 1).sum() / energy, 1 - fault.visible_share(excerpt), least))
        for fault in faults
    ]


def _tones(excerpt: Excerpt, onset: int) -> tuple[float, float]:
    """A strike dies away, while a motor or hum that starts or stops leaves the spectrum different.

    Gives the log of the greatest change at any frequency, and the power of the tones that came or went as a share of
    the power around the onset.
    """
    samples = excerpt.high_passed.astype(float)
    during = _spectra(samples[onset - _SEGMENT // 2 : onset + _SEGMENT // 2])
    sides = [_spectra(samples[: onset - 16]), _spectra(samples[onset + 48 :])]
    if not len(during) or min(map(len, sides)) < 3:
        return 0.0, 0.0
    # Noise fades now and then in every band, so only a tone is loud in all the segments of a side.
    steady = np.array([side.min(axis=0) for side in sides])
    ratio = steady / np.array([side.sum(axis=0) / len(side) for side in sides[::-1]])
    return float(np.log(max(ratio.max(), 1))), float(min(steady[ratio > _TONE_RATIO].sum() / during.sum(), 1.0))


def _lasting(excerpt: Excerpt, onset: int) -> np.ndarray:
    """How much of the burst's own pitch is also there just before and just after it, as a share of the burst."""
    samples = excerpt.steady[onset - 5 * _SHORT : onset + 5 * _SHORT]
    power = np.abs(np.fft.rfft(windows(samples, _SHORT, _SHORT // 4) * _SHORT_TAPER)) ** 2
    burst = power[_DURING].max(axis=0)
    weights = np.maximum(burst - 2, 1e-6)
    sides = np.array([power[_JUST_BEFORE].mean(axis=0), power[_JUST_AFTER].mean(axis=0)])
    return np.clip((sides - 1) @ weights / (burst @ weights + 1e-6), -1, 1)


def _spectra(samples: np.ndarray) -> np.ndarray:
    """The power spectra of the segments that have no gap."""
    power = np.abs(np.fft.rfft(windows(samples, _SEGMENT, _SEGMENT // 2) * _TAPER)[:, 2:]) ** 2
    return power[power[:, 0] > 0] + 1e-30
