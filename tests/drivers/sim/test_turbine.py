import numpy as np
import pytest

from drivers.sim.turbine import RATED_KW, RATED_RPM, Operation, SimulatedTurbine
from drivers.sim.turbine.history import simulate_history
from drivers.sim.turbine.rotor import BEST_TIP_SPEED_RATIO, power_coefficient
from drivers.sim.turbine.weather import Weather
from tests.support.scada import running


def means(**conditions):
    return {name: values.mean() for name, values in running(60, **conditions).items()}


def test_the_rotor_is_best_near_its_design_point_and_under_the_betz_limit():
    ratios = np.arange(2, 14, 0.1)
    shares = [power_coefficient(ratio, 0) for ratio in ratios]
    assert ratios[np.argmax(shares)] == pytest.approx(BEST_TIP_SPEED_RATIO, abs=0.7)
    assert 0.42 < max(shares) < 16 / 27
    assert power_coefficient(7, 20) < 0


def test_torque_control_follows_the_wind_at_fine_pitch():
    light, fresh = means(wind=6.5), means(wind=8.0)
    assert light["pitch"] == fresh["pitch"] == 0
    assert fresh["power"] / light["power"] == pytest.approx((8 / 6.5) ** 3, rel=0.1)
    assert fresh["rotor_speed"] / light["rotor_speed"] == pytest.approx(8 / 6.5, rel=0.05)


def test_pitch_control_holds_rated_power_and_speed():
    strong, gale = means(wind=15.0), means(wind=21.0)
    assert (gale["power"], gale["rotor_speed"]) == pytest.approx((RATED_KW, RATED_RPM), rel=0.02)
    assert 5 < strong["pitch"] < gale["pitch"] - 5


@pytest.mark.parametrize(("slows_rotor", "speed_share"), [(True, 0.6 ** (1 / 3)), (False, 1)])
def test_derating_caps_the_power_with_or_without_slowing_the_rotor(slows_rotor, speed_share):
    row = means(wind=15.0, limit=0.6, slows_rotor=slows_rotor)
    assert (row["power"], row["power_limit"]) == pytest.approx((1200, 1200), rel=0.01)
    assert row["rotor_speed"] == pytest.approx(RATED_RPM * speed_share, rel=0.01)


def test_damage_costs_its_share_of_power_in_the_same_wind():
    assert means(wind=8.0, loss=0.3)["power"] / means(wind=8.0)["power"] == pytest.approx(0.7, abs=0.02)


def test_it_feathers_to_a_stop_and_starts_again():
    turbine = SimulatedTurbine(weather=Weather(steady=True))
    turbine.rows(5)
    stopped, started = turbine.rows(5, Operation(stopped=True)), turbine.rows(5)
    assert (stopped["rotor_speed"][-1], stopped["pitch"][-1]) == (0, 88)
    assert stopped["power"][-1] < 0 < 300 < started["power"][-1]


def test_a_history_is_repeatable_and_has_seasons():
    winter, again, summer = (simulate_history(1, step_s=600, first_day=day) for day in (0, 0, 180))
    np.testing.assert_equal(winter, again)
    assert set(np.diff(winter["time"])) == {600}
    assert summer["temperature"].mean() > winter["temperature"].mean() + 15
