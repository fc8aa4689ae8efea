"""Signals and shortcuts for the impact tests."""

from functools import cache

import numpy as np

from benchmarks.impact_scenes import SITES, as_block, background, digitise
from firmware_models.impact import ImpactDetector, ImpactModel

WHITE, TURNING, LOUD, FILTERED, GUSTY = SITES


@cache
def shipped():
    return ImpactModel.load()


def quiet(seconds, site=TURNING, seed=0):
    return background(site, seconds, np.random.default_rng(seed))[0]


def ring(peak_g=0.5, hz=(130, 270), decay_s=0.012, rate=1000):
    time_s = np.arange(rate // 4) / rate
    shape = sum(np.sin(2 * np.pi * one * time_s) for one in hz) * np.exp(-time_s / decay_s)
    return peak_g * shape / np.abs(shape).max()


def struck(samples, times_s, shape=None, rate=1000):
    samples, shape = samples.copy(), ring() if shape is None else shape
    for time_s in times_s:
        samples[round(time_s * rate) :][: len(shape)] += shape
    return samples


def detect(samples, *, model=None, block=None, **options):
    """The findings in (n, 4) samples, or in one axis as the chip would give it."""
    samples = as_block(digitise(samples)) if samples.ndim == 1 else samples
    detector, block = ImpactDetector(model or shipped(), **options), block or len(samples)
    findings = [found for start in range(0, len(samples), block) for found in detector.feed(samples[start:][:block])]
    return findings + detector.flush()


def times(findings, kind="impact"):
    return [found.offset_s for found in findings if found.kind == kind]
