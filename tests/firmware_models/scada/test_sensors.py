import numpy as np
import pytest

from firmware_models.scada.injection import inject_loss, raises
from firmware_models.scada.model import DETECTORS
from firmware_models.scada.rows import RowState
from firmware_models.scada.training import TrainingOptions, train
from tests.support.scada import between, changed, running, score


def raised_sensors(verdicts):
    return {name: RowState(fault.max()) for name, fault in verdicts.sensor_alarms.items() if fault.any()}


@pytest.mark.parametrize(
    ("column", "reading", "fault"),
    [
        ("wind_speed", 14.0, RowState.SENSOR_FROZEN),
        ("wind_speed", 6.0, RowState.SENSOR_FROZEN),
        ("wind_speed", np.nan, RowState.SENSOR_MISSING),
        ("wind_speed", 0.0, RowState.SENSOR_IMPLAUSIBLE),
        ("wind_speed", 999.0, RowState.SENSOR_IMPLAUSIBLE),
        ("power", 300.0, RowState.SENSOR_FROZEN),
        ("power", 0.0, RowState.SENSOR_FROZEN),
        ("power", np.inf, RowState.SENSOR_IMPLAUSIBLE),
    ],
)
def test_a_bad_essential_sensor_is_neither_damage_nor_health(column, reading, fault):
    verdicts = score(changed(running(), between(running(), 100, 200), **{column: reading}))
    assert raised_sensors(verdicts) == {column: fault}
    assert verdicts.sensor_alarms[column][112:200].all()
    assert not verdicts.sensor_alarms[column][205:].any()
    assert np.isnan(verdicts.score[103:200]).all()
    assert not verdicts.alarm.any()


@pytest.mark.parametrize(("column", "reading"), [("pitch", np.nan), ("pitch", 9.0), ("rotor_speed", 0.0)])
def test_damage_is_still_found_without_a_lesser_sensor(column, reading):
    rows = running(wind=7.5)
    verdicts = score(inject_loss(changed(rows, between(rows, 100), **{column: reading}), between(rows, 300), 0.3))
    assert list(raised_sensors(verdicts)) == [column]
    assert verdicts.state[200] == RowState.SCORED_PARTLY
    assert 300 < raises(verdicts.alarm)[0] < 336


def test_an_iced_anemometer_raises_its_own_alarm_and_does_not_clear_damage():
    rows = inject_loss(running(), between(running(), 50), 0.3)
    verdicts = score(changed(rows, between(rows, 150, 400), wind_speed=rows["wind_speed"] * 0.55))
    assert raised_sensors(verdicts) == {"wind_speed": RowState.SENSOR_ICED}
    assert (verdicts.state[150:400] == RowState.SENSOR_ICED).all()
    assert not verdicts.sensor_alarms["wind_speed"][410:].any()
    assert verdicts.alarm[90:].all()


def test_a_dead_anemometer_stays_reported_while_the_turbine_rests():
    rows = changed(running(), between(running(), 50), wind_speed=0.0)
    rows = changed(rows, between(rows, 100), power=-3.0, rotor_speed=0.0, pitch=88.0)
    assert score(rows).sensor_alarms["wind_speed"][60:].all()


@pytest.mark.parametrize("detector", DETECTORS)
def test_no_detector_scores_a_frozen_anemometer(detector):
    verdicts = score(changed(running(), between(running(), 100), wind_speed=20.0), detector)
    assert (verdicts.state[110:] == RowState.SENSOR_FROZEN).all()
    assert not verdicts.alarm.any()


def test_coarse_sensors_that_repeat_by_chance_raise_nothing():
    def coarse(rows):
        places = {"wind_speed": 1, "rotor_speed": 1, "power": 0, "pitch": 1}
        return {**rows, **{name: rows[name].round(digits) for name, digits in places.items()}}

    model = train(coarse(running(1500, wind=11.0)), TrainingOptions(detectors=["residual"])).model()
    verdicts = score(coarse(running(1500, wind=11.0, seed=2)), model=model)
    assert raised_sensors(verdicts) == {}
    assert np.isfinite(verdicts.score).mean() > 0.9
