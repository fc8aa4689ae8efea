"""Fitting the published detectors' mixtures and autoencoder."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from firmware_models.scada.published import PowerCeiling
from firmware_models.scada.sensors import Readings
from firmware_models.scada.turbine import Turbine

_ROWS_PER_COMPONENT = 10
_BIC_CHOICES = (2, 4, 8, 16, 32, 64, 128, 256)
_HIDDEN_UNITS = 4
_LEARNING_RATE = 0.01
_BATCH_ROWS = 128
_VALIDATION_SHARE = 0.1
_LIMIT_BINDS_QUANTILE = 0.95


@dataclass(frozen=True)
class Scaling:
    """To the range 0 to 1 over the training rows."""

    low: np.ndarray
    span: np.ndarray

    @classmethod
    def of(cls, features: np.ndarray) -> "Scaling":
        span = np.ptp(features, axis=0)
        return cls(features.min(axis=0), np.where(span > 0, span, 1.0))

    def apply(self, features: np.ndarray) -> np.ndarray:
        return (features - self.low) / self.span


@dataclass(frozen=True)
class Mixture:
    scaling: Scaling
    gmm: GaussianMixture

    def score(self, features: np.ndarray) -> np.ndarray:
        return -self.gmm.score_samples(self.scaling.apply(features))


@dataclass(frozen=True)
class Autoencoder:
    """`encoder` and `decoder` hold their biases as a last row."""

    scaling: Scaling
    encoder: np.ndarray
    decoder: np.ndarray
    validation_error: float = 0.0

    def score(self, features: np.ndarray) -> np.ndarray:
        scaled = self.scaling.apply(features)
        code = np.maximum(scaled @ self.encoder[:-1] + self.encoder[-1], 0)
        return np.mean((code @ self.decoder[:-1] + self.decoder[-1] - scaled) ** 2, axis=1)


def fit_mixture(features: np.ndarray, components: int | Literal["bic"], seed: int) -> Mixture:
    """With fewer components than asked for if the rows are too few for them."""
    scaling = Scaling.of(features)
    scaled = scaling.apply(features)
    most = max(len(scaled) // _ROWS_PER_COMPONENT, 1)
    sizes = sorted({min(size, most) for size in (_BIC_CHOICES if components == "bic" else (components,))})
    with warnings.catch_warnings():
        # The papers keep scikit-learn's 100 iterations whether or not they converge.
        warnings.simplefilter("ignore", ConvergenceWarning)
        fits = [GaussianMixture(size, covariance_type="full", random_state=seed).fit(scaled) for size in sizes]
    return Mixture(scaling, fits[0] if len(fits) == 1 else min(fits, key=lambda gmm: gmm.bic(scaled)))


def fit_autoencoder(features: np.ndarray, epochs: int, seed: int, progress: Callable[[float], None]) -> Autoencoder:
    """Plain SGD on the mean squared error. On so small a network scikit-learn's loop costs several times as much."""
    random = np.random.default_rng(seed)
    scaling = Scaling.of(features)
    shuffled = random.permutation(features)
    validation, training = np.split(shuffled, [max(int(len(shuffled) * _VALIDATION_SHARE), 1)])
    width = features.shape[1]
    rows = np.column_stack([scaling.apply(training), np.ones(len(training))])
    encoder = random.uniform(-1, 1, (width + 1, _HIDDEN_UNITS)) / np.sqrt(width)
    decoder = random.uniform(-1, 1, (_HIDDEN_UNITS + 1, width)) / np.sqrt(_HIDDEN_UNITS)
    # Inputs are all positive, so a unit that starts below zero would never learn.
    encoder[-1] -= np.minimum((rows @ encoder).min(axis=0), 0)
    for epoch in range(epochs):
        _descend(rows[random.permutation(len(rows))], encoder, decoder)
        progress((epoch + 1) / epochs)
    error = float(Autoencoder(scaling, encoder, decoder).score(validation).mean())
    return Autoencoder(scaling, encoder, decoder, error)


def fit_ceiling(readings: Readings, turbine: Turbine) -> PowerCeiling:
    """Regress the power reached under each rotor-speed limit on that limit, if the history has more than one."""
    rated = max(turbine.top_power_kw, min(turbine.usual.get("power_limit", 0.0), 2 * turbine.top_power_kw))
    power, speed, limit = (readings.values[name] for name in ("power", "rotor_speed", "rotor_speed_limit"))
    bound = (power > turbine.producing_kw) & (limit > 0) & ~(speed < _LIMIT_BINDS_QUANTILE * limit)
    levels = np.round(limit[bound], 1)
    limits = np.unique(levels)
    if len(limits) < 2:
        return PowerCeiling(rated_kw=rated)
    reached = [np.quantile(power[bound][levels == level], _LIMIT_BINDS_QUANTILE) for level in limits]
    slope, intercept = np.polyfit(limits, reached, 1)
    if slope <= 0:
        return PowerCeiling(rated_kw=rated)
    return PowerCeiling(rated_kw=rated, kw_per_rpm=slope, kw_at_no_rpm=intercept)


def _descend(rows: np.ndarray, encoder: np.ndarray, decoder: np.ndarray) -> None:
    """One epoch, in place. Each row ends in a 1 that carries the bias."""
    codes = np.ones((_BATCH_ROWS, _HIDDEN_UNITS + 1))
    for start in range(0, len(rows), _BATCH_ROWS):
        batch = rows[start : start + _BATCH_ROWS]
        code = codes[: len(batch)]
        hidden = batch @ encoder
        np.maximum(hidden, 0, out=code[:, :-1])
        step = code @ decoder - batch[:, :-1]
        step *= 2 * _LEARNING_RATE / step.size
        encoder -= batch.T @ ((step @ decoder[:-1].T) * (hidden > 0))
        decoder -= code.T @ step
