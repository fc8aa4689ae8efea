import numpy as np
import pytest

from firmware_models.scada.memory import Memory
from firmware_models.scada.published import PowerCeiling, Published, PublishedDetector, published_features
from firmware_models.scada.published_training import fit_autoencoder, fit_ceiling, fit_mixture
from firmware_models.scada.rows import RowState, take
from firmware_models.scada.sensors import check_sensors
from tests.support.scada import between, running, score, shipped, without


def readings(rows):
    return check_sensors(rows, shipped().details.turbine, Memory())


def test_the_moving_averages_are_the_papers():
    rows = running(20)
    state, features = published_features("gmm", readings(rows), None, Memory())
    last, ema = rows["wind_speed"][-5:], rows["wind_speed"][0]
    for wind in rows["wind_speed"]:
        ema += 0.1 * (wind - ema)
    sines = np.sin(np.arange(1, 6) * np.pi / 6)
    expected = [last[-1], last.mean(), last @ [1, 2, 3, 4, 5] / 15, last @ sines / sines.sum(), ema]
    assert features.shape == (20, 10)
    assert features[-1, :5] == pytest.approx(expected)
    assert list(state[:5]) == [RowState.STARTING] * 4 + [RowState.SCORED]


def test_the_autoencoder_takes_six_unbroken_rows():
    rows = take(running(30), ~between(running(30), 10, 15))
    state, features = published_features("autoencoder", readings(rows), None, Memory())
    assert features[-1] == pytest.approx([*rows["wind_speed"][-6:], *rows["rotor_speed"][-6:]])
    assert list(state[9:16] == RowState.SCORED) == [True, False, False, False, False, False, True]


def test_pmax_is_the_lower_of_the_power_limit_and_the_line_in_the_speed_limit():
    rows = {**running(3), "power_limit": np.array([2000, 900, np.nan]), "rotor_speed_limit": np.array([12, 16, np.nan])}
    ceiling = PowerCeiling(rated_kw=2000, kw_per_rpm=200, kw_at_no_rpm=-1200)
    _, features = published_features("scaled-gmm", readings(rows), ceiling, Memory())
    most = np.array([1200, 900, 2000])
    np.testing.assert_allclose(features.T, [rows["power"] / most, rows["wind_speed"] / np.cbrt(most)])


def test_the_line_is_learned_from_the_speed_limits_in_the_history():
    full, slowed = running(100, 16.0), running(100, 16.0, limit=0.6)
    rows = readings(without({name: np.r_[full[name], slowed[name]] for name in full}, "power_limit"))
    assert fit_ceiling(rows, shipped().details.turbine).of(rows)[[0, -1]] == pytest.approx([2000, 1200], rel=0.01)


def test_five_rows_running_raise_and_five_clear():
    scores = np.array([2, 2, 2, 2, 0, 2, 2, 2, 2, 2, 0, 0, 0, 0, 0])
    settings = Published(threshold=1, ceiling=PowerCeiling(rated_kw=2000))
    verdicts = PublishedDetector("scaled-gmm", settings, lambda _: scores, Memory()).judge(readings(running(15)))
    assert list(np.flatnonzero(verdicts.alarm)) == [9, 10, 11, 12, 13]


def test_scaling_by_the_limit_removes_the_false_rows_of_derating():
    rows, threshold = running(300, 12.0, limit=0.6), shipped().threshold("scaled-gmm")
    assert (score(rows, "scaled-gmm").score > threshold).sum() < 5
    assert (score(without(rows, "power_limit", "rotor_speed_limit"), "scaled-gmm").score > threshold).sum() > 200


def test_bic_finds_the_number_of_clusters():
    random = np.random.default_rng(0)
    points = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], 40, axis=0) + random.normal(0, 0.03, (160, 2))
    assert fit_mixture(points, "bic", 0).gmm.n_components == 4


def test_the_autoencoder_learns_what_is_usual():
    level = np.random.default_rng(0).uniform(size=(1500, 1))
    network = fit_autoencoder(level * np.ones(12), 400, 0, lambda share: None)
    assert network.validation_error < level.var() / 10
    assert network.score(np.array([[0.0, 1.0] * 6]))[0] > 10 * network.validation_error
