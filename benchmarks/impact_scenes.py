"""Test signals for the impact benchmarks: backgrounds, nuisances, and real strikes scaled to a given rho.

They share no code with the simulator that the model is trained on, and are built another way: by recursive filters in
time, with a rotor and gusts that follow random walks.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from tests.support.real_data import REAL_DATA

RATE = 1000
STRIKE_ONSET = 19
_SLOW = 100  # rotor speed and gusts are drawn once in this many samples


@dataclass(frozen=True)
class Site:
    """`modes` are (Hz, Q, g rms) and `tones` (Hz at rated speed, g)."""

    name: str
    rpm: float = 14.0
    modes: tuple[tuple[float, float, float], ...] = ()
    tones: tuple[tuple[float, float], ...] = ()
    gravity_g: float = 0.2
    gusts: float = 0.2
    filter_hz: float | None = 218.0
    noise_through_filter: bool = False
    stops: bool = False


SITES = (
    Site("white noise", gravity_g=0.0, filter_hz=None),
    Site(
        "large rotor",
        11,
        ((3, 4, 0.03), (17, 12, 0.012), (46, 20, 0.008), (93, 15, 0.006)),
        ((72, 0.006), (144, 0.003)),
    ),
    Site(
        "geared, loud",
        17,
        ((9, 2, 0.06), (61, 8, 0.04), (128, 10, 0.03), (205, 6, 0.02), (310, 12, 0.01)),
        ((97, 0.03), (194, 0.015), (291, 0.008)),
        gravity_g=1.0,
    ),
    Site(
        "filtered sensor",
        14,
        ((24, 6, 0.02), (75, 25, 0.01), (160, 18, 0.008)),
        ((118, 0.01),),
        noise_through_filter=True,
    ),
    Site(
        "gusty, stopping",
        20,
        ((12, 3, 0.03), (55, 5, 0.02), (180, 3, 0.012)),
        ((83, 0.012), (249, 0.005)),
        gusts=0.4,
        stops=True,
    ),
)


def data_folder() -> Path:
    folder = REAL_DATA / "vibration"
    if not folder.is_dir():
        print("skipped: the real recordings are not in ../shared/data or $BLADEWATCH_DATA")
        sys.exit(0)
    return folder


def real_strikes() -> np.ndarray:
    return np.loadtxt(data_folder() / "ball_strikes_1khz.csv", delimiter=",")


def background(site: Site, seconds: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """One axis in g, before the chip rounds it, and the rotor's angle in turns."""
    return next(backgrounds(site, seconds, rng))


def backgrounds(site: Site, seconds: int, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Any number of channels of one blade: they share the rotor, the gusts and the tones."""
    count = seconds * RATE
    speed = np.exp(0.04 * _walk(count, 30, rng))
    if site.stops:
        speed *= np.clip(2 + 2.5 * np.cos(2 * np.pi * np.arange(count) / (900 * RATE)), 0.02, 1)
    turns = np.cumsum(speed) * site.rpm / 60 / RATE
    gravity = _sine(turns)
    loudness = (np.exp(site.gusts * _walk(count, 6, rng)) * speed).astype(np.float32) * (1 + 0.25 * gravity)
    tones = sum((g * _sine(turns * hz * 60 / site.rpm) for hz, g in site.tones), np.float32(0)) * speed
    while True:
        structure = sum((_resonance(count, *mode, rng) for mode in site.modes), np.float32(0))
        motion = structure * loudness + tones + site.gravity_g * gravity
        noise = 0.004 * rng.standard_normal(count, np.float32)
        if site.filter_hz:
            chip = signal.butter(2, site.filter_hz, fs=RATE)
            motion, noise = (motion + 1.5 * noise, 0) if site.noise_through_filter else (motion, noise)
            motion = signal.lfilter(*chip, motion)
        yield (motion + noise).astype(np.float32), turns


def digitise(samples: np.ndarray) -> np.ndarray:
    """The chip's 1/2048 g steps and its range of 16 g."""
    return np.clip(np.round(samples * 2048), -32768, 32767).astype(np.float32) / 2048


def spectrum(samples: np.ndarray) -> np.ndarray:
    """The background's two-sided spectrum per sample, at the frequencies of a real FFT of 2,048 points."""
    _, density = signal.welch(digitise(samples[: 1800 * RATE]), nperseg=2048, return_onesided=False, detrend="linear")
    return density[:1025]


def rho(strikes: np.ndarray, density: np.ndarray) -> np.ndarray:
    """The matched-filter signal-to-noise ratio of each row."""
    return np.sqrt(np.mean(np.abs(np.fft.rfft(strikes, 2048)) ** 2 / density, axis=-1))


def add_strikes(samples: np.ndarray, strikes: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    struck = samples.copy()
    for strike, onset in zip(strikes, onsets, strict=True):
        struck[onset - STRIKE_ONSET : onset - STRIKE_ONSET + len(strike)] += strike
    return digitise(struck)


def as_block(*channels: np.ndarray | None) -> np.ndarray:
    block = np.full((len(next(c for c in channels if c is not None)), 4), np.nan, np.float32, order="F")
    for index, channel in enumerate(channels):
        if channel is not None:
            block[:, index] = channel
    return block


def _sine(turns: np.ndarray) -> np.ndarray:
    return np.sin((2 * np.pi * (turns - np.floor(turns))).astype(np.float32))


def _walk(count: int, memory_s: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth random walk of unit spread that is drawn back to zero."""
    settling = 5000
    keep = np.exp(-_SLOW / RATE / memory_s)
    slow = signal.lfilter([1], np.poly([keep, 0.9]), rng.standard_normal(count // _SLOW + settling))
    slow = (slow / slow.std())[settling:]
    return np.interp(np.arange(count), np.arange(len(slow)) * _SLOW, slow)


def _resonance(count: int, hz: float, quality: float, rms_g: float, rng: np.random.Generator) -> np.ndarray:
    noise = signal.lfilter(*signal.iirpeak(hz, quality, fs=RATE), rng.standard_normal(count, np.float32))
    return noise * (rms_g / noise.std())
