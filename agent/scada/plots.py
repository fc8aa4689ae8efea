"""The evaluation report's pictures, after the papers': ROC and PR curves, scores in time, and power curves."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from sklearn import metrics

from firmware_models.scada.evaluation import Outcome

_NORMAL, _ABNORMAL, _UNSCORED = "#2f6fb5", "#d1372b", "#c4c4c4"
_LINES = {"residual": "black", "gmm": "#e69f00", "autoencoder": "#009e73", "scaled-gmm": "#cc79a7"}
_AXIS_NAMES = {"power": "Power (kW)", "rotor_speed": "Rotor speed (rpm)"}
_MOST_POINTS = 30_000
_WIDTH_IN = 11


def ranking(outcome: Outcome) -> tuple[float, float] | None:
    """Area under the ROC curve and average precision; None unless both healthy and damaged rows were scored."""
    if not (len(outcome.healthy_scores) and len(outcome.damaged_scores)):
        return None
    return metrics.roc_auc_score(*_truth_and_scores(outcome)), metrics.average_precision_score(
        *_truth_and_scores(outcome)
    )


def curves(outcomes: Sequence[Outcome]) -> bytes:
    figure = Figure((_WIDTH_IN, 4.2), layout="constrained")
    roc, pr = figure.subplots(1, 2)
    for outcome in filter(ranking, outcomes):
        style = {"color": _LINES[outcome.detector], "label": outcome.detector}
        roc.plot(*metrics.roc_curve(*_truth_and_scores(outcome))[:2], **style)
        precision, recall, _ = metrics.precision_recall_curve(*_truth_and_scores(outcome), drop_intermediate=True)
        pr.plot(recall, precision, drawstyle="steps-post", **style)
    roc.plot([0, 1], [0, 1], ":", color="grey", label="chance")
    roc.set(title="ROC", xlabel="False positive rate", ylabel="True positive rate")
    pr.set(title="Precision and recall", xlabel="Recall", ylabel="Precision", ylim=(0, 1.02))
    roc.legend(loc="lower right")
    return _png(figure)


def details(outcome: Outcome) -> bytes:
    """The score in time, over the turbine's curves coloured by the truth and by the detector."""
    columns = [name for name in _AXIS_NAMES if name in outcome.rows]
    figure = Figure((_WIDTH_IN, 5.8), layout="constrained")
    grid = figure.add_gridspec(2, 2 * len(columns))
    _timeline(figure.add_subplot(grid[0, :]), outcome)
    score = outcome.verdicts.score
    labels = {"True": outcome.episodes > 0, "Predicted": score > outcome.threshold}
    panels = [(column, title) for column in columns for title in labels]
    for place, (column, title) in enumerate(panels):
        axes = figure.add_subplot(grid[1, place])
        _scatter(axes, outcome.rows["wind_speed"], outcome.rows[column], labels[title], ~np.isnan(score))
        axes.set(title=title, xlabel="Wind speed (m/s)", ylabel=_AXIS_NAMES[column])
    return _png(figure)


def _truth_and_scores(outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    scores = np.r_[outcome.healthy_scores, outcome.damaged_scores]
    return np.arange(len(scores)) >= len(outcome.healthy_scores), scores


def _timeline(axes: Axes, outcome: Outcome) -> None:
    time, score = outcome.rows["time"].astype("datetime64[s]"), outcome.verdicts.score
    full_height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0.5}
    axes.fill_between(time, 0, 1, where=outcome.episodes > 0, color="#f6c9c4", label="damage", **full_height)
    axes.fill_between(time, 0.95, 1, where=outcome.verdicts.alarm, color=_ABNORMAL, label="alarm", **full_height)
    axes.plot(time, score, color=_NORMAL, linewidth=0.5, label="score")
    axes.axhline(outcome.threshold, color="black", linestyle="--", linewidth=1, label="threshold")
    if (~np.isnan(score)).any():
        # A few wild scores would flatten everything near the threshold.
        low = min(np.nanmin(score), outcome.threshold - 1e-9)
        axes.set_ylim(low, low + 3 * (outcome.threshold - low))
    locator = AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set(ylabel="Score", xlabel="Time (UTC)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)


def _scatter(axes: Axes, wind: np.ndarray, values: np.ndarray, abnormal: np.ndarray, scored: np.ndarray) -> None:
    shown = np.arange(len(wind)) % (len(wind) // _MOST_POINTS + 1) == 0
    for which, colour in ((~scored, _UNSCORED), (scored & ~abnormal, _NORMAL), (scored & abnormal, _ABNORMAL)):
        axes.plot(wind[which & shown], values[which & shown], ".", markersize=1.5, color=colour)


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    return picture.getvalue()
