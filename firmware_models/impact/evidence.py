"""Weighing a nominee on all channels: a strike against noise, and against the faults of sensors.

A glitch or a step is a rival explanation with its own prior odds. It takes nothing from a strike that merely has a
sharp peak, because it cannot explain the rest of that strike.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from firmware_models.impact.excerpt import BEFORE, Excerpt
from firmware_models.impact.faults import MICROPHONE_ODDS, Fault, Suspicion, likeliest_fault, shared_rival
from firmware_models.impact.filters import windows
from firmware_models.impact.findings import MIC
from firmware_models.impact.shapes import LEAD, LENGTH
from firmware_models.onnx_graph import OnnxGraph

_EARLIEST = BEFORE - 16  # the onset is looked for from here
_ONSETS = 40
_PLAIN_FAULT = 3.0
_NO_STRIKE = 5.0
_FAULT_MISFIT = 0.03  # no fault has quite its ideal shape; it may leave this share of itself behind
_MOSTLY = 0.8
_FEELS_IT = (0.8, 0.4, 0.4, 0.5)  # the chance that each channel feels a strike at all
_MIC_SKEW = 6
_MIC_MOST = 7.0  # microphones spike so often that beside an accelerometer theirs is never worth more than this
_LAGS = 3
_CHANCE_LIKENESS = 0.1


@dataclass(frozen=True)
class Evidence:
    """`total` and `by_channel` are in nats, and `onset` indexes the excerpts.

    `leader` is the axis with the most evidence, or the microphone if no axis is live, and `fault` the likeliest in it.
    """

    total: float
    onset: int
    by_channel: Mapping[int, float]
    leader: int
    fault: Fault


def weigh(excerpts: Mapping[int, Excerpt], shapes: OnnxGraph, suspicion: Suspicion, time_s: float) -> Evidence:
    odds = suspicion.odds(time_s)
    faults = {
        index: likeliest_fault(excerpt, MICROPHONE_ODDS if index == MIC else odds)
        for index, excerpt in excerpts.items()
    }
    net = {index: _net_evidence(excerpt, faults[index], shapes) for index, excerpt in excerpts.items()}
    leader = max([index for index in excerpts if index != MIC] or [MIC], key=lambda index: net[index].max())
    together = net[leader]
    if len(excerpts) > 1:
        together = _combine(net, leader, excerpts) - shared_rival([faults[i] for i in faults if i != MIC], odds)
    at = int(together.argmax())
    by_channel = {index: float(values[max(0, at - _MIC_SKEW) : at + _MIC_SKEW].max()) for index, values in net.items()}
    total = float(np.logaddexp.reduce(together))
    if total < _NO_STRIKE:
        suspicion.note(time_s, max(fault.explained * (index != MIC) for index, fault in faults.items()))
    return Evidence(total, _EARLIEST + at, by_channel, leader, faults[leader])


def _net_evidence(excerpt: Excerpt, fault: Fault, shapes: OnnxGraph) -> np.ndarray:
    """For each onset, the evidence beyond what a fault explains."""
    evidence = _evidence(excerpt.white, shapes) - fault.rival
    if fault.rival < _PLAIN_FAULT:
        return evidence
    misfit = _FAULT_MISFIT * fault.explained if fault.visible_share(excerpt) > _MOSTLY else 0.0
    return np.maximum(evidence, _evidence(fault.white, shapes) - misfit)


def _evidence(white: np.ndarray, shapes: OnnxGraph) -> np.ndarray:
    first = _EARLIEST - LEAD
    return shapes.run(windows(white[first : first + _ONSETS + LENGTH - 1], LENGTH))[0].astype(float)


def _combine(net: Mapping[int, np.ndarray], leader: int, excerpts: Mapping[int, Excerpt]) -> np.ndarray:
    """The leading axis's evidence, and the others' as far as their noise is their own."""
    total = np.zeros(_ONSETS)
    for index, values in net.items():
        if index == MIC:
            nearby = windows(np.pad(values, _MIC_SKEW, "edge"), 2 * _MIC_SKEW + 1)
            values = -np.logaddexp(np.log(nearby.shape[1]) - np.logaddexp.reduce(nearby, axis=1), -_MIC_MOST)
        felt = np.logaddexp(np.log1p(-_FEELS_IT[index]), np.log(_FEELS_IT[index]) + values)
        if index != leader:
            felt = np.minimum(felt, felt * (1 - _likeness(excerpts[index].white, excerpts[leader].white)))
        total += felt
    return total


def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    """The greatest correlation of two channels' noise before the nominee, less what chance gives."""
    one, other = one[:_EARLIEST], other[:_EARLIEST]
    products = np.abs(np.correlate(one, other[_LAGS:-_LAGS]))
    correlation = float(products.max() / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9))
    return max(0.0, correlation - _CHANCE_LIKENESS) / (1 - _CHANCE_LIKENESS)
