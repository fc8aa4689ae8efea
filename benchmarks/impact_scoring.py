"""Running the product on a test signal, and matching what it finds to the strikes that were added."""

import numpy as np

from benchmarks.impact_scenes import RATE
from firmware_models.impact import ImpactDetector, ImpactModel
from firmware_models.impact.features import describe
from firmware_models.impact.finder import Finder

_NEAR = 60  # samples


def count_events(model: ImpactModel, block: np.ndarray, onsets: np.ndarray) -> tuple[int, int]:
    """At default settings: the events beyond one for each strike, and the strikes found."""
    detector = ImpactDetector(model)
    findings = detector.feed(block) + detector.flush()
    times = np.array([finding.offset_s * RATE for finding in findings if finding.kind == "impact"])
    found = int((np.abs(times[:, None] - onsets) < _NEAR).any(axis=0).sum())
    return len(findings) - found, found


def accepted_evidence(model: ImpactModel, block: np.ndarray) -> np.ndarray:
    """The position of each candidate, and its evidence less the SVM's doubt."""
    accepted = [
        (found.onset, found.evidence.total - model.doubt(describe(found.excerpts, found.evidence)))
        for found in Finder(model.shapes, RATE).feed(block)
    ]
    return np.reshape(accepted, (-1, 2))


def best_near(accepted: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    return np.array([accepted[np.abs(accepted[:, 0] - onset) < _NEAR, 1].max(initial=-np.inf) for onset in onsets])
