"""`impact train`: the same steps for the shipped model and for a site's own."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from agent.impact import scenes
from agent.impact.scenes import Scene
from agent.impact.site import SiteData
from drivers.sim.blade.strikes import ONSET, draw_strike
from firmware_models.impact import ImpactModel
from firmware_models.impact.features import describe
from firmware_models.impact.finder import Candidate, Finder
from firmware_models.impact.shapes import LEAD, LENGTH, fit_shapes
from firmware_models.impact.threshold import Calibration
from firmware_models.impact.training import calibrate, write_model
from firmware_models.onnx_graph import OnnxGraph

log = logging.getLogger(__name__)

_SCENE = 64 * 1024
_QUIET_SCENE = 600 * 1024
_SHAPE_BACKGROUNDS = 200
_STRIKES_PER_BACKGROUND = 30
_QUIET_SCENES = 30
_FEWEST_QUIET_SCENES = 3
_SCENE_BACKGROUNDS = 160
_NUISANCE_SCENES = 7
_LEAST_EVIDENCE = 11.0  # the SVM is asked about nothing weaker at usual settings
_SAME_STRIKE = 60
_SITE_SHARE = 0.5
# Which channels a scene keeps, and how often: one axis, all four, the accelerometer, the microphone.
_CHANNEL_SETS = np.array([[1, 0, 0, 0], [1, 1, 1, 1], [1, 1, 1, 0], [0, 0, 0, 1]], bool)
_CHANNEL_SHARES = (0.6, 0.2, 0.05, 0.15)


def train(out: Path, *, site: SiteData | None = None, seed: int = 0, effort: float = 1.0) -> ImpactModel:
    """Half of the backgrounds and strikes are the site's, where it has any. `effort` scales the amount of signal."""
    trainer = _Trainer(site or SiteData([], []), seed, effort)
    log.info("step 1 of 4: learning the shapes of strikes")
    shapes = fit_shapes(trainer.whitened_strikes(), trainer.rng)
    graph = OnnxGraph(shapes)
    log.info("step 2 of 4: measuring false alarms in noise")
    calibration = trainer.calibration(graph)
    log.info("step 3 of 4: collecting strikes and nuisances")
    rows, is_strike = trainer.examples(graph)
    log.info("step 4 of 4: fitting the SVM to %d examples", len(rows))
    summary = {"seed": seed, "effort": effort, **trainer.site.summary()}
    return write_model(out, shapes, rows, is_strike, calibration, summary)


class _Trainer:
    def __init__(self, site: SiteData, seed: int, effort: float) -> None:
        self.site = site
        self.rng = np.random.default_rng(seed)
        self._effort = effort

    def whitened_strikes(self) -> np.ndarray:
        strikes = []
        for _ in self._repeat(_SHAPE_BACKGROUNDS):
            channels = scenes.learn_channels(self._background(scenes.LEARNING))
            for strike in (self._strike(self.rng) for _ in range(_STRIKES_PER_BACKGROUND)):
                for index, channel in channels.items():
                    strikes.append(channel.response(strike[: ONSET - LEAD + LENGTH, index])[ONSET - LEAD :])
        return np.array([strike for strike in strikes if strike.any()])

    def calibration(self, shapes: OnnxGraph) -> Calibration:
        """On ordinary simulated blades: a recording may hold real strikes, and the threshold adapts to rough ones."""
        evidence, samples = [], 0
        for _ in range(max(_FEWEST_QUIET_SCENES, len(self._repeat(_QUIET_SCENES)))):
            background = scenes.simulated_background(self.rng, _QUIET_SCENE, wide=False)
            for channel in scenes.digitise(background).T:
                alone = np.where(_CHANNEL_SETS[0], channel[:, None], np.nan)
                evidence += [candidate.evidence.total for candidate in _candidates(alone, shapes)]
                samples += len(alone)
        return calibrate(np.array(evidence), samples / 1000)

    def examples(self, shapes: OnnxGraph) -> tuple[np.ndarray, np.ndarray]:
        rows, is_strike = [], []
        for scene in self._scenes():
            for candidate in _candidates(scenes.digitise(scene.samples), shapes):
                if candidate.evidence.total >= _LEAST_EVIDENCE:
                    rows.append(describe(candidate.excerpts, candidate.evidence))
                    is_strike.append(bool((np.abs(scene.onsets - candidate.onset) < _SAME_STRIKE).any()))
        return np.array(rows), np.array(is_strike)

    def _scenes(self) -> Iterator[Scene]:
        for _ in self._repeat(_SCENE_BACKGROUNDS):
            background = self._background(_SCENE)
            yield scenes.with_strikes(self._some_channels(background), self._strike, self.rng)
            for _ in range(_NUISANCE_SCENES):
                yield scenes.with_nuisances(self._some_channels(background), self.rng)

    def _repeat(self, count: int) -> range:
        return range(max(2, round(count * self._effort)))

    def _some_channels(self, background: np.ndarray) -> np.ndarray:
        chosen = np.where(self.rng.choice(_CHANNEL_SETS, p=_CHANNEL_SHARES), background, np.nan)
        return background if np.isnan(chosen).all() else chosen

    def _background(self, count: int) -> np.ndarray:
        if self.site.backgrounds and self.rng.random() < _SITE_SHARE:
            return self.site.background(self.rng, count)
        return scenes.digitise(scenes.simulated_background(self.rng, count))

    def _strike(self, rng: np.random.Generator) -> np.ndarray:
        return self.site.strike(rng) if self.site.strikes and rng.random() < _SITE_SHARE else draw_strike(rng)


def _candidates(samples: np.ndarray, shapes: OnnxGraph) -> Iterator[Candidate]:
    return Finder(shapes, 1000.0).feed(samples)
