"""Simulated strikes: a contact pulse, its echoes from the blade's edges, and the modes that it sets ringing."""

import numpy as np

RATE_HZ = 1000
STRIKE_SAMPLES = 1024
ONSET = 8  # a band-limited pulse begins a little before its onset
MIC_VOLTS_PER_G = 0.4

_SHARPEST = 0.85  # the greatest share of a strike's energy in three samples
_HZ = np.fft.rfftfreq(STRIKE_SAMPLES, 1 / RATE_HZ)
_S = 2j * np.pi * _HZ
_FADE = np.minimum(1, np.minimum(np.arange(STRIKE_SAMPLES) / 4, np.arange(STRIKE_SAMPLES)[::-1] / 400))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def draw_strike(rng: np.random.Generator) -> np.ndarray:
    """One strike as (STRIKE_SAMPLES, 4): x with a peak of 1 g, y and z weaker, and the microphone in volts."""
    while True:
        strike = _any_strike(rng)
        # One that does not ring at all could not be told from a sensor's glitch.
        energy = np.sort(np.square(strike[:, :3]), axis=0)
        if (energy[-3:].sum(axis=0) < _SHARPEST * energy.sum(axis=0)).all():
            return strike


def _any_strike(rng: np.random.Generator) -> np.ndarray:
    contact_s = log_uniform(rng, 0.8e-3, 3e-3) if rng.random() < 0.8 else log_uniform(rng, 3e-3, 15e-3)
    decay_s = log_uniform(rng, 4e-3, 20e-3) if rng.random() < 0.8 else log_uniform(rng, 20e-3, 90e-3)
    count = int(rng.integers(1, 11))
    hz = 15 + 435 * rng.random(count) ** 1.4
    damping = np.exp(rng.normal(0, 0.4, count)) / decay_s
    poles = (_S + damping[:, None]) ** 2 + (2 * np.pi * hz[:, None]) ** 2
    modes = (_S + damping[:, None]) / poles * RATE_HZ
    anti_alias = np.minimum(1, rng.uniform(0, 0.7) + (RATE_HZ / 2 - _HZ) / rng.uniform(30, 100))
    pulse = _half_sine(contact_s) * anti_alias * np.exp(-_S * (ONSET + rng.random()) / RATE_HZ)
    spectra = [pulse * _response(rng, modes) for _ in range(4)]
    strike = np.fft.irfft(spectra).T * _FADE[:, None]
    peaks = [1.0, rng.uniform(0.15, 0.8), rng.uniform(0.15, 0.8), MIC_VOLTS_PER_G * rng.uniform(0.5, 1.5)]
    return strike / np.abs(strike).max(axis=0) * peaks * rng.choice([-1, 1], 4)


def _half_sine(duration_s: float) -> np.ndarray:
    cycles = _HZ * duration_s
    return (np.sinc(cycles - 0.5) + np.sinc(cycles + 0.5)) * np.exp(-_S * duration_s / 2)


def _response(rng: np.random.Generator, modes: np.ndarray) -> np.ndarray:
    """What one sensor makes of an impulse. Near the contact the modes start in step; far from it they do not."""
    weights = rng.normal(size=len(modes))
    if rng.random() < 0.6:
        weights = np.abs(weights)
    ringing = weights @ modes / np.linalg.norm(weights)
    delays_s = np.cumsum(rng.uniform(2e-3, 10e-3, rng.integers(0, 4)))
    echoes = rng.uniform(-1, 1, len(delays_s)) * np.exp(-delays_s / 20e-3)
    arrivals = 1 + echoes @ np.exp(-_S * delays_s[:, None])
    return arrivals * (ringing + rng.uniform(0, 2) * (rng.random() < 0.5))
