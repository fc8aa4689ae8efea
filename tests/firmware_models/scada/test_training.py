from dataclasses import replace

import numpy as np
import pytest

from agent.scada.tables import usable_rows
from drivers.tables import read_scada
from firmware_models.errors import ModelError
from firmware_models.scada import export
from firmware_models.scada.evaluation import judge_injected
from firmware_models.scada.injection import derate, inject_loss, place_episodes, raises
from firmware_models.scada.model import DETECTORS, load_scada_model
from firmware_models.scada.published_training import fit_mixture
from firmware_models.scada.rows import take
from firmware_models.scada.training import TrainingOptions, train
from tests.support.scada import between, running, score, without

QUICK = TrainingOptions(components=8, epochs=5)
DEFAULT_ONLY = TrainingOptions(detectors=["residual"])


def test_a_short_history_trains_every_detector_with_a_warning_and_survives_saving(tmp_path):
    trained = train(running(), replace(QUICK, components=128))
    trained.save(tmp_path)
    assert load_scada_model(tmp_path).details.detectors == list(DETECTORS)
    assert any("smaller losses are missed" in warning for warning in trained.warnings)
    assert any("gmm has 59 components" in warning for warning in trained.warnings)
    for detector in DETECTORS:
        before, after = (score(running(), detector, model) for model in (trained.model(), load_scada_model(tmp_path)))
        np.testing.assert_equal(before.score, after.score)


@pytest.mark.parametrize(("detector", "share_over"), [("gmm", 0), ("autoencoder", 0.01), ("scaled-gmm", 0.001)])
def test_published_thresholds_are_the_papers_percentiles(detector, share_over):
    model = train(running(2000), replace(QUICK, detectors=[detector])).model()
    over = score(running(2000), detector, model).score > model.threshold(detector) + 1e-9
    assert over.mean() == pytest.approx(share_over, abs=0.0006)


@pytest.mark.parametrize(
    ("dropped", "kept"), [("rotor_speed", ["residual", "scaled-gmm"]), ("power", ["gmm", "autoencoder"])]
)
def test_detectors_that_lack_a_column_are_skipped_with_the_reason(dropped, kept):
    model = train(without(running(), dropped), QUICK).model()
    assert model.details.detectors == kept
    with pytest.raises(ModelError, match=f"no usable {dropped}.*choose one of {kept[0]}"):
        model.require_detector(next(iter(model.details.skipped)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda: running(20), "produces in only 20 of 20 rows"),
        (lambda: running(100, stopped=True), "produces in only 0 of 100 rows"),
        (lambda: {**running(), "wind_speed": np.full(600, 7.0)}, "wind speed is missing or never changes"),
    ],
)
def test_a_history_that_teaches_nothing_is_refused(rows, message):
    with pytest.raises(ModelError, match=message):
        train(rows(), QUICK)


def test_damage_hidden_in_the_history_is_left_out_and_not_learned():
    history = running(2000)
    clean, dirty = (
        train(inject_loss(history, between(history, 800, 1300), loss), DEFAULT_ONLY).model() for loss in (0.0, 0.3)
    )
    ((first, last),) = dirty.details.training["residual"]["left_out"]
    assert history["time"][750] < first <= history["time"][800] < history["time"][1299] <= last < history["time"][1400]
    assert dirty.details.residual.limits.sudden < 1.15 * clean.details.residual.limits.sudden
    (raised,) = raises(score(inject_loss(running(seed=2), between(running(), 500), 0.3), model=dirty).alarm)
    assert 500 < raised < 536


def test_an_export_that_differs_from_the_trained_model_is_refused():
    features = np.random.default_rng(0).normal(50, 0.02, (200, 3))
    mixture, other = fit_mixture(features, 4, 0), fit_mixture(features, 3, 0)
    assert export.check_export(export.export_mixture(mixture), mixture.score, features) < 1e-9
    with pytest.raises(ModelError, match="differs from the trained model"):
        export.check_export(export.export_mixture(other), mixture.score, features)


@pytest.mark.parametrize(("limit", "least_caught"), [(1.0, [0.5, 0.85]), (0.6, [0.4, 0.75])])
def test_the_default_is_quiet_and_catches_injected_losses_on_real_turbines(shared_data, limit, least_caught):
    false_alarms, caught = 0, []
    for name in ("kelmarsh_1_2021.csv", "two_mw_1min.csv"):
        rows = usable_rows(read_scada(shared_data / "scada" / name))
        first = between(rows, 0, len(rows["time"]) // 2)
        model, second = train(take(rows, first), DEFAULT_ONLY).model(), derate(take(rows, ~first), limit, 2050)
        outcomes = judge_injected(model, "residual", second, place_episodes(second["power"] > 100), [0.2, 0.3])
        false_alarms += outcomes[0].false_alarms
        caught.append([[delay is not None for delay in outcome.delays] for outcome in outcomes])
    assert false_alarms <= 2
    assert (np.hstack(caught).mean(axis=1) >= least_caught).all()
