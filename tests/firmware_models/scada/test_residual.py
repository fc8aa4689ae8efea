import numpy as np
import pytest

from firmware_models.scada.injection import inject_loss, raises
from firmware_models.scada.rows import RowState, take
from tests.support.scada import between, changed, running, score, without

LIMITS = ("power_limit", "rotor_speed_limit")


def switched(first, second, at):
    return {name: np.where(between(first, at), second[name], first[name]) for name in first}


@pytest.mark.parametrize("wind", [6.0, 9.0, 15.0])
def test_a_broken_blade_alarms_within_five_rows_and_its_loss_is_stated(wind):
    verdicts = score(switched(running(200, wind), running(200, wind, loss=0.6), 100))
    (raised,) = raises(verdicts.alarm)
    assert 100 <= raised < 105
    assert verdicts.loss[[raised, -1]] == pytest.approx(0.6, abs=0.08)


def test_power_that_collapses_below_production_still_alarms():
    rows = running(200, 7.0)
    verdicts = score(changed(rows, between(rows, 100), power=rows["power"] * 0.1))
    assert 100 <= raises(verdicts.alarm)[0] < 105


@pytest.mark.parametrize("dropped", [(), LIMITS])
@pytest.mark.parametrize("slows_rotor", [True, False])
@pytest.mark.parametrize("wind", [10.0, 16.0])
def test_derating_never_trained_on_is_quiet_and_hides_no_large_loss(wind, slows_rotor, dropped):
    sound, damaged = (running(300, wind, limit=0.6, slows_rotor=slows_rotor, loss=loss) for loss in (0.0, 0.4))
    (raised,) = raises(score(without(switched(sound, damaged, 250), *dropped)).alarm)
    assert 250 <= raised < 286


def test_derating_by_pitch_alone_admits_that_it_sees_less():
    slowed, pitched = (score(running(100, 16.0, limit=0.6, slows_rotor=slows)) for slows in (True, False))
    assert pitched.visible_loss[-1] > slowed.visible_loss[-1] + 0.05


@pytest.mark.parametrize("dropped", [("pitch",), ("pitch", "rotor_speed", *LIMITS)])
@pytest.mark.parametrize("limit", [1.0, 0.6])
def test_without_pitch_capped_power_is_not_scored(limit, dropped):
    verdicts = score(without(running(200, 17.0, limit=limit), *dropped))
    assert (verdicts.state[10:] == RowState.LIMITED).all()
    assert not verdicts.alarm.any()


def test_thin_air_is_not_damage_when_the_thermometer_shows_it():
    rows = running(200, 7.5)
    hot = {**rows, "temperature": rows["temperature"] + 30, "pressure": rows["pressure"] * 0.85}
    density = 0.85 * (rows["temperature"] + 273.15) / (hot["temperature"] + 273.15)
    assert not score({**hot, "wind_speed": rows["wind_speed"] / np.cbrt(density)}).alarm.any()
    assert score({**rows, "wind_speed": rows["wind_speed"] / np.cbrt(density)}).alarm.any()


def test_an_alarm_holds_through_stops_gaps_and_missing_rows():
    rows = inject_loss(running(), between(running(), 20, 100), 0.4)
    rows = changed(rows, between(rows, 100, 200), power=-3.0, rotor_speed=0.0, pitch=88.0)
    rows = changed(rows, between(rows, 200, 300), power=np.nan)
    verdicts = score(take(rows, ~between(rows, 300, 500)))
    assert [RowState(state) for state in verdicts.state[[150, 250]]] == [RowState.STOPPED, RowState.SENSOR_MISSING]
    assert verdicts.alarm[50:305].all()
    assert not verdicts.alarm[-1]
