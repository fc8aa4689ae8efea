import numpy as np
import pytest

from firmware_models.scada.injection import raises
from firmware_models.scada.loss_tracker import Limits, LossTracker
from firmware_models.scada.rows import wind_excess

DAY = 144


def alarm_for(excess, slack=0.0):
    """Ten-minute rows with the scatter of a real turbine."""
    tracker = LossTracker(Limits(sudden=0.06, lasting=0.054, gross=0.14), 600)
    noisy = excess + np.random.default_rng(0).normal(0, 0.035, len(excess))
    return np.array([tracker.push(value, 1.0, slack)[2] for value in noisy.tolist()])


def stretches(*parts):
    return np.concatenate([np.full(rows, wind_excess(loss)) for rows, loss in parts])


@pytest.mark.parametrize("loss", [0.2, 0.3, 0.6])
def test_lasting_damage_stays_raised_for_months_and_clears_once_mended(loss):
    alarm = alarm_for(stretches((DAY, 0), (90 * DAY, loss), (DAY, 0)))
    assert len(raises(alarm)) == 1
    assert alarm[2 * DAY : 91 * DAY].all()
    assert not alarm[91 * DAY + 80 :].any()


def test_a_brief_loss_clears_within_about_a_window():
    alarm = alarm_for(stretches((100, 0), (36, 0.3), (100, 0)))
    assert alarm[135]
    assert not alarm[136 + 25 :].any()


def test_damage_that_creeps_in_over_a_year_does_not_become_normal():
    loss = np.linspace(0, 0.35, 365 * DAY)
    alarm = alarm_for(-np.log1p(-loss) / 3)
    assert 0.15 < loss[raises(alarm)[0]] < 0.25
    assert alarm[-60 * DAY :].all()


def test_the_seasons_are_followed_without_alarm_or_loss_of_sight():
    season = 0.045 * np.sin(np.linspace(0, 1.5 * np.pi, 270 * DAY))
    assert not alarm_for(season).any()
    assert alarm_for(season + stretches((270 * DAY - 36, 0), (36, 0.25)))[-1]


def test_an_allowance_that_derating_does_not_need_stops_hiding_losses():
    at_once, in_time = (stretches((rows, 0), (36, 0.27)) - 0.07 for rows in (0, 5 * DAY))
    assert not alarm_for(at_once, slack=0.1).any()
    assert list(raises(alarm_for(in_time, slack=0.1)) > 5 * DAY) == [True]


def test_three_wild_rows_are_not_a_broken_blade():
    assert not alarm_for(stretches((100, 0), (3, 0.95), (100, 0))).any()
