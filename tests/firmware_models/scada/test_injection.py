import numpy as np
import pytest

from firmware_models.scada.injection import catch_delays, derate, inject_loss, place_episodes


def test_episodes_are_whole_and_count_only_producing_rows():
    producing = np.arange(1700) % 2 == 0
    episodes = place_episodes(producing)
    assert list(np.bincount(episodes)[1:]) == [36, 36]
    assert np.flatnonzero(episodes)[0] == 500
    assert not episodes[~producing].any()


def test_a_loss_raises_the_wind_and_derating_scales_only_strong_rows():
    rows = {"wind_speed": np.array([5.0, 10.0]), "rotor_speed": np.array([9.0, 16.0]), "power": np.array([200.0, 2000])}
    assert inject_loss(rows, np.array([False, True]), 0.875)["wind_speed"] == pytest.approx([5, 20])
    limited = derate(rows, 0.512, 2000)
    np.testing.assert_allclose([limited[name] for name in rows], [[5, 8], [9, 12.8], [200, 1024]])


def test_only_an_alarm_that_goes_up_within_an_episode_catches_it():
    episodes = np.array([0, 1, 1, 0, 2, 0, 2, 0, 3, 3, 0])
    alarm = np.array([1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1], bool)
    assert catch_delays(alarm, episodes) == [None, 2, None]
