"""Training every detector that a turbine's history allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from firmware_models.errors import ModelError
from firmware_models.model_folder import save_model
from firmware_models.onnx_graph import OnnxGraph
from firmware_models.scada import export
from firmware_models.scada.injection import catch_delays, inject_loss, place_episodes
from firmware_models.scada.memory import Memory
from firmware_models.scada.model import DEFAULT_DETECTOR, DETECTORS, KIND, NEEDS, WITHOUT, Details, ScadaModel
from firmware_models.scada.published import Published, published_features
from firmware_models.scada.published_training import Autoencoder, Mixture, fit_autoencoder, fit_ceiling, fit_mixture
from firmware_models.scada.residual import Calibration
from firmware_models.scada.residual_training import DEFAULT_MARGIN, fit_residual
from firmware_models.scada.rotor_state import FEATURES
from firmware_models.scada.rows import Rows, RowState, take
from firmware_models.scada.scorer import Scorer
from firmware_models.scada.sensors import check_sensors
from firmware_models.scada.turbine import MIN_PRODUCING_ROWS, survey

#: Each paper's threshold, as a percentile of the training scores.
PERCENTILES = {"gmm": 100.0, "autoencoder": 99.0, "scaled-gmm": 99.9}
BIC_PERCENTILE = 99.0

_AMPLE_ROWS = 3000
_SHORTEST_STEP_S = 55
_TRIED_LOSSES = (0.2, 0.3, 0.5, 0.7)
_TRIED_ROWS = 15_000
#: Neighbouring rows are much alike, so a longer history is thinned evenly.
_MOST_ROWS = {"gmm": 20_000, "autoencoder": 50_000, "scaled-gmm": 20_000}

#: Called with a detector's name and the share of its training that is done.
Progress = Callable[[str, float], None]


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    detectors: Sequence[str] = DETECTORS
    margin: float = DEFAULT_MARGIN
    components: int | Literal["bic"] = 128
    epochs: int = 1000
    percentile: float | None = None
    seed: int = 0
    simulated: bool = False


@dataclass(frozen=True)
class Trained:
    """A model not yet saved, with what its user should be told."""

    details: Details
    graphs: dict[str, bytes]
    warnings: list[str]

    def model(self) -> ScadaModel:
        graphs = {name: OnnxGraph(content) for name, content in self.graphs.items()}
        return ScadaModel("the new model", "unsaved", self.details, graphs)

    def save(self, path: Path) -> None:
        save_model(path, KIND, self.graphs, self.details.model_dump(mode="json"))


def train(rows: Rows, options: TrainingOptions, progress: Progress = lambda name, share: None) -> Trained:
    trainer = _Trainer(rows, options, progress)
    for name in DETECTORS:
        trainer.attempt(name)
    trained = trainer.result()
    if not trained.graphs:
        reasons = "; ".join(f"{name}: {trained.details.skipped[name]}" for name in options.detectors)
        raise ModelError(f"no detector can be trained ({reasons}); export a longer period, with those columns")
    return trained


class _Trainer:
    def __init__(self, rows: Rows, options: TrainingOptions, progress: Progress) -> None:
        self._rows, self._options, self._progress = rows, options, progress
        self._turbine = survey(rows)
        self._readings = check_sensors(rows, self._turbine, Memory())
        self._graphs: dict[str, bytes] = {}
        self._calibration: Calibration | None = None
        self._settings: dict[str, Published] = {}
        self._skipped: dict[str, str] = {}
        self._warnings: list[str] = []
        self._summary: dict[str, Any] = {"from": float(rows["time"][0]), "to": float(rows["time"][-1])}

    def result(self) -> Trained:
        details = Details(
            turbine=self._turbine,
            residual=self._calibration,
            published=self._settings,
            skipped=self._skipped,
            simulated=self._options.simulated,
            training=self._summary,
        )
        return Trained(details, self._graphs, self._warnings)

    def attempt(self, name: str) -> None:
        """Train one detector, or note why not."""
        if name not in self._options.detectors:
            self._skipped[name] = "it was not asked for"
        elif missing := [column for column in NEEDS[name] if column not in self._turbine.usual]:
            self._skipped[name] = f"the history has no usable {' or '.join(missing)}"
        else:
            self._progress(name, 0.0)
            try:
                self._summary[name] = self._residual() if name == DEFAULT_DETECTOR else self._published(name)
            except ModelError as error:
                self._skipped[name] = str(error)

    def _residual(self) -> dict[str, Any]:
        fit = fit_residual(self._readings, self._turbine, margin=self._options.margin)
        graph = export.export_curves(fit.curves, len(FEATURES))
        difference = export.check_export(graph, fit.curves.predict, fit.features)
        self._graphs[DEFAULT_DETECTOR], self._calibration = graph, fit.calibration
        self._warn_of_gaps_in_history(len(fit.features))
        return {"rows": len(fit.features), "export_difference": difference, "left_out": self._periods(fit.suspect)}

    def _warn_of_gaps_in_history(self, rows: int) -> None:
        warn, turbine = self._warnings.append, self._turbine
        if rows < _AMPLE_ROWS:
            warn(
                f"only {rows} rows show steady production, which is too few to show the weather's range: the threshold "
                f"is set higher, so smaller losses are missed, and false alarms are still likelier. Train again once "
                f"there are {_AMPLE_ROWS}"
            )
        if turbine.step_s < _SHORTEST_STEP_S:
            warn(f"rows {turbine.step_s:g} s apart let a gust pass for damage; train on means over 1 to 10 minutes")
        for column, cost in WITHOUT.items():
            if column not in turbine.usual:
                warn(f"without {column}, {cost}")
        if "pitch" in turbine.usual and not turbine.reached_rated:
            warn("the history never shows the blades pitching at full power, so such rows will not be scored")

    def _periods(self, marked: np.ndarray) -> list[list[float]]:
        """The first and last time of each stretch of marked rows; those less than a day apart are one."""
        times = self._rows["time"][marked]
        stretches = np.split(times, np.flatnonzero(np.diff(times) > 86400) + 1)
        return [[float(stretch[0]), float(stretch[-1])] for stretch in stretches if len(stretch)]

    def _published(self, name: str) -> dict[str, Any]:
        options = self._options
        ceiling = fit_ceiling(self._readings, self._turbine) if name == "scaled-gmm" else None
        state, features = published_features(name, self._readings, ceiling, Memory())
        features = features[state == RowState.SCORED]
        if len(features) < MIN_PRODUCING_ROWS:
            raise ModelError(f"only {len(features)} rows are usable, and {MIN_PRODUCING_ROWS} are needed")
        kept = min(len(features), _MOST_ROWS[name])
        features = features[np.linspace(0, len(features) - 1, kept).astype(int)]
        fitted, graph, summary = self._fit(name, features)
        summary |= {"rows": len(features), "export_difference": export.check_export(graph, fitted.score, features)}
        self._graphs[name] = graph
        usual = BIC_PERCENTILE if (name, options.components) == ("gmm", "bic") else PERCENTILES[name]
        threshold = float(np.percentile(fitted.score(features), options.percentile or usual))
        self._settings[name] = Published(threshold=threshold, ceiling=ceiling)
        self._settings[name] = Published(threshold=threshold, ceiling=ceiling, visible_loss=self._visible_loss(name))
        return summary

    def _fit(self, name: str, features: np.ndarray) -> tuple[Mixture | Autoencoder, bytes, dict[str, Any]]:
        options = self._options
        if name == "autoencoder":
            network = fit_autoencoder(features, options.epochs, options.seed, partial(self._progress, name))
            summary = {"epochs": options.epochs, "validation_error": network.validation_error}
            return network, export.export_autoencoder(network), summary
        mixture = fit_mixture(features, options.components, options.seed)
        size = mixture.gmm.n_components
        if options.components not in ("bic", size):
            self._warnings.append(f"{name} has {size} components, as {len(features)} rows cannot bear more")
        return mixture, export.export_mixture(mixture), {"components": size}

    def _visible_loss(self, name: str) -> float | None:
        rows, model = take(self._rows, slice(_TRIED_ROWS)), self.result().model()
        episodes = place_episodes(self._readings.values["power"][:_TRIED_ROWS] > self._turbine.producing_kw)
        for loss in _TRIED_LOSSES if episodes.any() else ():
            delays = catch_delays(Scorer(model, name).push(inject_loss(rows, episodes > 0, loss)).alarm, episodes)
            if delays.count(None) <= len(delays) / 10:
                return loss
        return None
