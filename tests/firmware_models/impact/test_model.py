import numpy as np
import pytest
from scipy import stats

from firmware_models.errors import ModelError
from firmware_models.impact import ImpactModel
from firmware_models.impact.features import statistics
from firmware_models.impact.training import calibrate
from firmware_models.model_folder import SHIPPED, open_model, save_model


@pytest.mark.parametrize(
    "change",
    [
        {"inputs": ["kurtosis"]},
        {"scaling": {"lowest": [0], "highest": [1], "centre": [0], "spread": [1]}},
        {"scaling": None},
        {"thresholds": {"once_a_day": 15, "nats_per_fold": 0, "near_misses_per_s": 0.01}},
        {"thresholds": {}},
    ],
)
def test_a_model_that_does_not_fit_is_refused(tmp_path, change):
    stored = open_model(SHIPPED / "impact")
    save_model(tmp_path, "impact", stored.graphs, stored.details | change)
    with pytest.raises(ModelError, match="train"):
        ImpactModel.load(tmp_path)


def test_swapped_graphs_are_refused(tmp_path):
    stored = open_model(SHIPPED / "impact")
    save_model(tmp_path, "impact", {"svm": stored.graphs["shapes"], "shapes": stored.graphs["svm"]}, stored.details)
    with pytest.raises(ModelError, match="does not fit"):
        ImpactModel.load(tmp_path)


def test_the_shipped_model_comes_from_simulation_alone():
    training = open_model(SHIPPED / "impact").details["training"]
    assert [training[key] for key in ("seed", "effort", "site_background_s", "site_impacts")] == [0, 1, 0, 0]


def test_calibration_finds_the_level_passed_once_a_day():
    evidence = np.random.default_rng(0).exponential(1.1, 20_000)
    assert calibrate(evidence, 43_200).once_a_day == pytest.approx(1.1 * np.log(40_000), abs=0.6)


def test_the_papers_statistics():
    values = np.random.default_rng(0).exponential(size=500) - 0.5
    rms, peak, size = np.sqrt(np.mean(values**2)), values.max(), np.abs(values).mean()
    moments = [stats.kurtosis(values, fisher=False), stats.skew(values), values.mean(), rms, values.var()]
    assert statistics(values) == pytest.approx([*moments, peak, peak / size, rms / size, peak / rms])
