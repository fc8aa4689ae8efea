"""Other detectors to compare with. Each turns one axis into a statistic at every sample, or for every window."""

import numpy as np
import pywt
from obspy.signal.trigger import recursive_sta_lta
from scipy import signal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.impact_scenes import RATE
from firmware_models.impact.features import statistics

WINDOW_S = 10
_SHORT, _LONG = 20, 1000
_SCALES = np.geomspace(2, 32, 8)
_WHITENING_TAPS = 255


def high_pass(samples: np.ndarray, rate: int = RATE) -> np.ndarray:
    return signal.sosfilt(signal.butter(2, 5, "highpass", fs=rate, output="sos"), samples - samples[0])


def paper_features(windows: np.ndarray) -> np.ndarray:
    """Hu and Albertani's nine statistics of each window, and nine of its TMI."""
    rows = []
    for window in windows:
        transform, _ = pywt.cwt(window.astype(np.float32), _SCALES, "morl", method="fft")
        rows.append([*statistics(window), *statistics(np.square(transform, dtype=float).sum(axis=0))])
    return np.array(rows)


def fit_paper_svm(rows: np.ndarray, labels: np.ndarray) -> Pipeline:
    """Their ten-fold search, over every fourth power of two in their grid."""
    powers = 2.0 ** np.arange(-10, 11, 4)
    return make_pipeline(StandardScaler(), GridSearchCV(SVC(), {"C": powers, "gamma": powers}, cv=10)).fit(rows, labels)


def paper_windows(samples: np.ndarray) -> np.ndarray:
    length = WINDOW_S * RATE
    return high_pass(samples)[: len(samples) // length * length].reshape(-1, length)


def sta_lta(samples: np.ndarray) -> np.ndarray:
    return recursive_sta_lta(samples, _SHORT, _LONG)


def whitening_filter(density: np.ndarray) -> np.ndarray:
    """From the background's true mean spectrum, which the product is never given."""
    taps = np.roll(np.fft.irfft(density**-0.5), _WHITENING_TAPS // 2)[:_WHITENING_TAPS]
    return taps * signal.windows.tukey(_WHITENING_TAPS)


def whiten(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return signal.oaconvolve(high_pass(samples), taps, "same")


def matched_filter(white: np.ndarray, white_strike: np.ndarray) -> np.ndarray:
    """The correlation with a known shape, scaled by its own level over the two seconds around it."""
    output = signal.oaconvolve(white, white_strike[::-1], "same")
    width, guard = 2 * RATE, len(white_strike)
    total = np.cumsum(np.pad(output**2, width, "reflect"))

    def around(half: int) -> np.ndarray:
        return total[width + half :][: len(output)] - total[width - half :][: len(output)]

    return np.abs(output) / np.sqrt((around(width // 2) - around(guard // 2)) / (width - guard))
