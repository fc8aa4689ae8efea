"""Streaming filters as matrix products.

They do what scipy.signal would, whose import alone takes as long as scanning an hour of signal.
"""

import numpy as np

HIGH_PASS_HZ = 5.0
CHUNK = 64
_CARRIED_CHUNKS = 20  # after this many the high-pass has forgotten all but 1e-9 of its state


def windows(values: np.ndarray, length: int, hop: int = 1) -> np.ndarray:
    """A view of contiguous `values` as overlapping rows; ten times quicker to make than sliding_window_view."""
    shape = ((len(values) - length) // hop + 1, length)
    return np.ndarray(shape, values.dtype, values.data, 0, (hop * values.itemsize, values.itemsize))


def convolution_matrix(taps: np.ndarray) -> np.ndarray:
    """A row of CHUNK new samples, after the `len(taps) - 1` before them, times this gives CHUNK outputs."""
    padded = np.zeros(len(taps) + 2 * (CHUNK - 1), np.float32)
    padded[CHUNK - 1 : 1 - CHUNK] = taps
    return windows(padded, CHUNK)[::-1].copy()


def convolve_chunks(samples: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The valid part of the convolution that `matrix` stands for."""
    return (windows(samples, len(matrix), CHUNK).copy() @ matrix).ravel()


class HighPass:
    """A second-order Butterworth high-pass. It takes the signal's differences, so that a caller can cut out a gap.

    Its step response is the real part of `gain * pole**n`, so one complex number carries it from chunk to chunk.
    """

    def __init__(self, rate_hz: float) -> None:
        analogue = np.tan(np.pi * HIGH_PASS_HZ / rate_hz) * np.exp(0.75j * np.pi)
        self.pole = (1 + analogue) / (1 - analogue)
        self._gain = (self.pole - 1) / (1j * self.pole.imag) * abs(1 + self.pole) ** 2 / 4
        self._step_response = (self._gain * self.pole ** np.arange(_CARRIED_CHUNKS * CHUNK)).real
        powers = self.pole ** np.arange(CHUNK + 1)
        self._within = convolution_matrix(self.step_response(CHUNK))[CHUNK - 1 :]
        self._to_state = powers[-2::-1].astype(np.complex64).view(np.float32).reshape(CHUNK, 2)
        carried = self._gain * powers[1:]
        self._from_state = np.array([carried.real, -carried.imag], np.float32)
        self._decay = powers[-1] ** np.arange(_CARRIED_CHUNKS)
        self._state = 0j

    def step_response(self, count: int) -> np.ndarray:
        return self._step_response[:count]

    def push(self, differences: np.ndarray) -> np.ndarray:
        """The filtered signal, for a whole number of chunks of float32 differences."""
        chunks = differences.reshape(-1, CHUNK)
        added = (chunks @ self._to_state).view(np.complex64).ravel()
        states = np.convolve(np.append(self._state, added), self._decay)[: len(chunks) + 1]
        self._state = states[-1]
        filtered = chunks @ self._within
        filtered += states[:-1].astype(np.complex64).view(np.float32).reshape(-1, 2) @ self._from_state
        return filtered.ravel()
