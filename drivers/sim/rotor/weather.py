"""Ten-minute weather as Gamberini and Abdallah (2024) draw it, and the turbulence that a rotor meets in it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

HARMONICS = 5

_WEIBULL_SCALE = 10.0 / 0.8862  # shape 2 with a mean of 10 m/s: IEC class I
_REFERENCE_INTENSITY = 0.16  # IEC class A
_LENGTH_SCALE_M = 340.2  # of the IEC Kaimal spectrum and its coherence
_DECAYS = np.geomspace(0.01, 300.0, 40)


@dataclass(frozen=True)
class Weather:
    """One value for each run. Speeds are in m/s and angles in degrees."""

    wind: np.ndarray
    wind_sd: np.ndarray
    shear: np.ndarray
    yaw_error: np.ndarray
    upflow: np.ndarray
    density: np.ndarray


def draw_wind(rng: np.random.Generator, count: int, low: float, high: float) -> np.ndarray:
    """Mean winds from the part of the Weibull distribution between two speeds."""
    beyond = np.exp(-((np.array([high, low]) / _WEIBULL_SCALE) ** 2))
    return _WEIBULL_SCALE * np.sqrt(-np.log(rng.uniform(beyond[0], beyond[1], count)))


def draw_weather(rng: np.random.Generator, wind: np.ndarray) -> Weather:
    mean_sd = _REFERENCE_INTENSITY * (0.75 * wind + 3.8)
    log_variance = np.log1p((1.4 * _REFERENCE_INTENSITY / mean_sd) ** 2)
    return Weather(
        wind=wind,
        wind_sd=rng.lognormal(np.log(mean_sd) - log_variance / 2, np.sqrt(log_variance)),
        shear=np.clip(rng.normal(0.088 * (np.log(wind) - 1), 1 / wind), -0.2, 0.5),
        yaw_error=np.clip(rng.normal(np.log(wind) - 3, 15 / wind), -20, 20),
        upflow=np.clip(rng.normal(0, 2, len(wind)), -6, 6),
        density=np.clip(rng.normal(1.225, 0.05, len(wind)), 1.1, 1.35),
    )


def turbulence(
    rng: np.random.Generator, weather: Weather, radius: np.ndarray, samples: int, rate_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """Gusts at the hub (run, time), and over the disc as complex harmonics of azimuth (harmonic, run, time).

    A blade at azimuth a feels the real part of the sum of harmonic m times exp(i m a). Each harmonic carries the
    share of the Kaimal spectrum that the IEC coherence leaves to it, so a few series stand in for a whole wind field.
    """
    length = fft.next_fast_len(samples)
    frequency = np.abs(fft.fftfreq(length, 1 / rate_hz))
    wind = weather.wind[:, None]
    spectrum = (1 + 6 * frequency * _LENGTH_SCALE_M / wind) ** (-5 / 3)
    spectrum[:, 0] = 0
    spectrum *= weather.wind_sd[:, None] ** 2 / spectrum.sum(axis=1, keepdims=True)
    decay = np.log(12 * np.hypot(frequency / wind, 0.12 / _LENGTH_SCALE_M) * radius[:, None])
    shares = [np.interp(decay, np.log(_DECAYS), share) for share in _harmonic_shares()]

    def series(share: np.ndarray) -> np.ndarray:
        noise = rng.standard_normal((len(wind), 2 * length), np.float32).view(np.complex64)
        return fft.fft(noise * np.sqrt(spectrum * share, dtype=np.float32))[:, :samples]

    disc = np.stack([series(share) for share in shares])
    return disc[0].real + series(1 - shares[0]).real, disc


@cache
def _harmonic_shares() -> np.ndarray:
    """For each rate at which coherence decays over a radius, the share of the variance in each harmonic."""
    stations = np.linspace(0.2, 0.95, 12)
    weights = stations**2 / np.sum(stations**2)  # how much a gust at each station moves the root moment
    angles = (np.arange(128) + 0.5) * np.pi / 128
    distance = np.abs(stations[:, None, None] - stations[None, :, None] * np.exp(1j * angles))
    coherence = np.einsum("i,j,dija->da", weights, weights, np.exp(-_DECAYS[:, None, None, None] * distance))
    orders = np.arange(HARMONICS)[:, None]
    return np.maximum(np.where(orders, 2, 1) * np.cos(orders * angles) @ coherence.T / len(angles), 0)
