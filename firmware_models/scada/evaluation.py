"""Judging a detector against damage that is known, because it was labelled or injected."""

from dataclasses import dataclass, replace

import numpy as np

from firmware_models.scada.injection import catch_delays, inject_loss, raises
from firmware_models.scada.model import ScadaModel
from firmware_models.scada.rows import Rows, Verdicts
from firmware_models.scada.scorer import Scorer


@dataclass(frozen=True)
class Outcome:
    """One detector against one set of episodes."""

    detector: str
    threshold: float
    #: The rows with the damage in them, and what the detector made of them.
    rows: Rows
    verdicts: Verdicts
    episodes: np.ndarray
    false_alarms: int
    #: For each episode, the rows until its alarm; None if it was missed.
    delays: list[int | None]
    healthy_scores: np.ndarray
    damaged_scores: np.ndarray
    #: The share of efficiency lost, if the damage was injected.
    loss: float | None = None

    @property
    def caught(self) -> list[int]:
        return [delay for delay in self.delays if delay is not None]

    @property
    def confusion(self) -> dict[str, tuple[int, int]]:
        """For damaged and for healthy scored rows, how many were over the threshold and how many under."""
        classes = {"damaged": self.damaged_scores, "healthy": self.healthy_scores}
        return {
            name: (int((scores > self.threshold).sum()), int((scores <= self.threshold).sum()))
            for name, scores in classes.items()
        }


def judge_labelled(model: ScadaModel, detector: str, rows: Rows, episodes: np.ndarray) -> Outcome:
    """`episodes` numbers the damaged rows from 1, and is 0 in the healthy ones."""
    verdicts = Scorer(model, detector).push(rows)
    return Outcome(
        detector=detector,
        threshold=model.threshold(detector),
        rows=rows,
        verdicts=verdicts,
        episodes=episodes,
        false_alarms=int((episodes[raises(verdicts.alarm)] == 0).sum()),
        delays=catch_delays(verdicts.alarm, episodes),
        healthy_scores=_scores(verdicts, episodes == 0),
        damaged_scores=_scores(verdicts, episodes > 0),
    )


def judge_injected(
    model: ScadaModel, detector: str, rows: Rows, episodes: np.ndarray, losses: list[float]
) -> list[Outcome]:
    """One outcome for each loss. False alarms and healthy scores come from the untouched rows."""
    untouched = judge_labelled(model, detector, rows, np.zeros_like(episodes))
    return [
        replace(
            judge_labelled(model, detector, inject_loss(rows, episodes > 0, loss), episodes),
            loss=loss,
            false_alarms=untouched.false_alarms,
            healthy_scores=untouched.healthy_scores,
        )
        for loss in losses
    ]


def _scores(verdicts: Verdicts, where: np.ndarray) -> np.ndarray:
    return verdicts.score[where & ~np.isnan(verdicts.score)]
