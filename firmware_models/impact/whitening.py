"""Learning a channel's background, and the filter that turns it into white noise of unit variance.

The filter is the prediction error of an autoregressive model. It is causal, so a strike keeps its sharp onset, and
short, so a gap spoils only ORDER samples. The model is fitted to the spectra of the last few seconds, leaving out
those that stand above the rest: strikes, however many, are never learned as background.
"""

import numpy as np

from firmware_models.impact.filters import convolution_matrix, windows

ORDER = 64
SEGMENT = 512
HOP = 256
FEWEST_SEGMENTS = 6
_MEMORY = 48
_SETTLED = 16
_BURST_CELL = 16
_BURST = 3.6  # times the usual energy of a cell
_BANDS = 8
_CALM = 0.075  # the variance of a band's log power; chance alone gives 0.06
_OUTLIER = 1.5
_SILENCE = 1e-18
_FLOOR = 1e-8  # of the mean power; keeps the fit stable for a signal without noise

_WINDOW = np.hanning(SEGMENT + 2)[1:-1].astype(np.float32)
_WINDOW /= np.linalg.norm(_WINDOW)
_BINS = np.arange(SEGMENT // 2 + 1)
_TO_BANDS = (np.minimum(_BINS * 2 * _BANDS // SEGMENT, _BANDS - 1)[:, None] == np.arange(_BANDS)).astype(np.float32)
_LAGS = np.abs(np.arange(ORDER + 1)[:, None] - np.arange(ORDER + 1))
_CELL_SUM = np.ones(_BURST_CELL, np.float32)
_BURST_LIMIT = np.full(HOP // _BURST_CELL - 2, _BURST / (HOP // _BURST_CELL - 2), np.float32)
_FIRST = np.eye(ORDER + 1)[0]


class Whitener:
    """`taps` is None until enough background has been heard. `calm` says that no band swells or fades."""

    def __init__(self) -> None:
        self.taps: np.ndarray | None = None
        self.matrix = np.empty(0, np.float32)
        self.noise_rms = 0.0
        self.calm = False
        self._spectra = np.empty((0, len(_BINS)), np.float32)

    @property
    def settled(self) -> bool:
        return len(self._spectra) >= _SETTLED

    def learn(self, samples: np.ndarray, white: np.ndarray) -> None:
        """Refit with more high-passed samples, which overlap the last ones by HOP and hold NaN in gaps.

        `white` is what the filter made of them so far, where even a faint strike shows.
        """
        segments = windows(samples, SEGMENT, HOP) * _WINDOW
        spectra = np.abs(np.fft.rfft(segments, norm="ortho")) ** 2 * SEGMENT
        spectra = spectra[(spectra[:, _BINS[-1] // 2] > _SILENCE) & _without_bursts(white)]
        self._spectra = np.concatenate([self._spectra, spectra])[-_MEMORY:]
        if len(spectra) and len(self._spectra) >= FEWEST_SEGMENTS:
            bands = self._spectra @ _TO_BANDS + _SILENCE
            self.calm = self.settled and bool(np.log(bands).var(axis=0).sum() < _CALM * _BANDS)
            self._fit(_usual_spectrum(self._spectra, bands))

    def _fit(self, spectrum: np.ndarray) -> None:
        correlation = np.fft.irfft(spectrum.astype(float))
        self.noise_rms = float(np.sqrt(correlation[0]))
        self.taps = whitening_taps(correlation)
        self.matrix = convolution_matrix(self.taps)


def whitening_taps(correlation: np.ndarray) -> np.ndarray:
    """The filter that whitens noise of this autocorrelation."""
    matrix = correlation[_LAGS]
    matrix.flat[:: ORDER + 2] *= 1 + _FLOOR
    solution = np.linalg.solve(matrix, _FIRST)
    return solution / np.sqrt(solution[0])


def _without_bursts(white: np.ndarray) -> np.ndarray:
    """For each segment, whether it holds no burst. Where most do, bursts are the background and all pass."""
    cells = np.sort((np.square(white).reshape(-1, _BURST_CELL) @ _CELL_SUM).reshape(-1, HOP // _BURST_CELL))
    bursts = cells[:, -1] > cells[:, :-2] @ _BURST_LIMIT
    clear = ~(bursts[1:] | bursts[:-1])
    return clear | (3 * np.count_nonzero(clear) < len(clear))


def _usual_spectrum(spectra: np.ndarray, bands: np.ndarray) -> np.ndarray:
    third = len(spectra) // 3
    excess = (bands / np.sort(bands, axis=0)[third]).sum(axis=1)
    usual = excess <= _OUTLIER * np.sort(excess)[third]
    return usual.astype(np.float32) @ spectra / np.count_nonzero(usual)
