"""Faults of a sensor that look sudden: a few wrong samples, or a step. Each has a known shape once whitened."""

from dataclasses import dataclass

import numpy as np

from firmware_models.impact.excerpt import BEFORE, TEMPLATE, Excerpt
from firmware_models.impact.filters import windows

_FIRST = BEFORE - 32
_PLACES = 96
# The log odds at each sample, less the price of an unknown size, of one, two or three wrong samples, or of a step.
ACCELEROMETER_ODDS = np.array([-16.0, -21.0, -26.0, -22.0])
MICROPHONE_ODDS = np.array([-11.0, -12.0, -14.0, -20.0])
_KINDS = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [1, 1, 1, 1]])


@dataclass(frozen=True, eq=False)
class Fault:
    """The likeliest fault in an excerpt.

    `rival` is the log of how much more likely the samples are if faults can happen than in noise alone. `explained`
    is half the energy that the fault accounts for, and `remainder` the whitened signal without it.
    """

    rival: float
    explained: float
    remainder: np.ndarray


def likeliest_fault(excerpt: Excerpt, odds: np.ndarray, white: np.ndarray | None = None) -> Fault:
    """In the excerpt's whitened signal, or in `white`, the remainder of an earlier call."""
    white = excerpt.white if white is None else white
    shapes = np.zeros((4, TEMPLATE))
    shapes[0] = shapes[3] = excerpt.step
    shapes[0, 1:] -= excerpt.step[:-1]
    shapes[1, 1:], shapes[2, 2:] = shapes[0, :-1], shapes[0, :-2]
    axes = np.linalg.solve(np.linalg.cholesky(shapes @ shapes.T), shapes)
    along = windows(white[_FIRST : _FIRST + _PLACES + TEMPLATE - 1], TEMPLATE).copy() @ axes.T
    explained = np.square(along) @ _KINDS.T / 2
    if 2 * explained[:, 0].max() < excerpt.least_glitch**2:
        return Fault(0.0, 0.0, white)
    place, kind = divmod(int((explained + odds).argmax()), len(odds))
    remainder = white.copy()
    remainder[_FIRST + place : _FIRST + place + TEMPLATE] -= (along[place] * _KINDS[kind]) @ axes
    return Fault(float(np.logaddexp(0, explained[place, kind] + odds[kind])), float(explained[place, kind]), remainder)
