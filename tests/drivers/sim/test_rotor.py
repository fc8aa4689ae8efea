from dataclasses import replace

import numpy as np
import pytest

from benchmarks.flap_fast import slow_density
from drivers.clock import VirtualClock
from drivers.loads import read_loads
from drivers.sim.rotor import simulate
from drivers.sim.rotor.source import SimulatedRotor
from drivers.sim.rotor.turbine import Gauges, draw_gauges, reference_turbines
from drivers.sim.rotor.weather import draw_weather, draw_wind, turbulence


def run(winds, positions=(0, 0, 0), **weather):
    rng, count = np.random.default_rng(3), len(winds)
    drawn = draw_weather(rng, np.array(winds, float))
    drawn = replace(drawn, **{name: np.full(count, value) for name, value in weather.items()})
    flaps = np.broadcast_to(np.array(positions, float)[:, None], (count, 3, 3000))
    return simulate(rng, reference_turbines(count), drawn, flaps, flaps)


def test_the_rotor_idles_then_tracks_the_wind_then_pitches():
    signals = run([2, 8, 20], wind_sd=0.3, density=1.225).signals
    power, speed, pitch = (signals[name].mean(axis=1) for name in ("power", "rotor_speed", "pitch"))
    assert power == pytest.approx([0, 1800, 5100], rel=0.08)
    assert speed == pytest.approx([4.7, 9.1, 12.1], rel=0.1)
    assert pitch == pytest.approx([0, 0, 17.5], abs=1)


def test_a_flap_adds_up_to_eight_percent_in_proportion_to_its_position():
    winds = [1.2, 3, 8, 12, 22]
    gained = run(winds, (1, 0.5, 0)).moments[:, 0].mean(axis=-1) / run(winds).moments[:, 0].mean(axis=-1) - 1
    assert gained[1:] == pytest.approx(np.tile([0.08, 0.04, 0], (4, 1)), abs=0.003)
    assert 0.02 < gained[0, 0] < 0.081


def test_gauges_scale_shift_and_add_noise():
    moments, gauges = np.full((1, 2, 3, 5000), 100.0), Gauges(np.full((1, 2, 3), 0.1), np.full((1, 2, 3), 0.02))
    read = gauges.read(np.random.default_rng(0), moments, np.array([1000.0]))
    assert (read.mean(), read.std()) == pytest.approx((130, 2), rel=0.02)


def test_weather_follows_the_published_distributions():
    rng = np.random.default_rng(0)
    assert draw_wind(rng, 20_000, 0, 60).mean() == pytest.approx(10, rel=0.02)
    weather = draw_weather(rng, np.full(20_000, 15.0))
    assert (weather.wind_sd.mean(), weather.wind_sd.std()) == pytest.approx((2.408, 0.224), rel=0.02)
    assert (weather.shear.mean(), weather.shear.std()) == pytest.approx((0.150, 1 / 15), rel=0.03)


def test_gusts_have_the_asked_strength_at_the_hub_and_less_over_the_disc():
    rng = np.random.default_rng(0)
    weather = replace(draw_weather(rng, np.full(60, 12.0)), wind_sd=np.full(60, 2.0))
    hub, disc = turbulence(rng, weather, np.full(60, 63.0), 3000, 5.0)
    assert hub.std() == pytest.approx(2, rel=0.08)
    assert 1 < disc[0].real.std() < 0.9 * hub.std()


def test_the_loads_are_like_fasts_and_no_easier_to_read(shared_data):
    fast, rng = read_loads(shared_data / "loads" / "fast_5mw_12ms.csv"), np.random.default_rng(0)
    runs = run([12] * 20, wind_sd=fast["wind_speed"].std()).measure(rng, draw_gauges(rng, 20, gain_sd=0, offset_sd=0))
    for name, figure in (("flapwise_1", np.mean), ("flapwise_1", np.std), ("edgewise_1", np.std)):
        assert np.mean([figure(one[name]) for one in runs]) == pytest.approx(figure(fast[name]), rel=0.1)
    assert np.mean([slow_density(one) for one in runs]) >= slow_density(fast)


def test_the_live_source_keeps_pace_and_follows_its_plan():
    clock, rows = VirtualClock(), []
    source = SimulatedRotor(clock, lambda run: ([run, 0, 0], [run, 0, 0]), speed=100)
    while clock.now < 9:
        rows += source.read()
    assert len(rows) == 4500
    assert np.diff([row.time for row in rows]) == pytest.approx(0.2, abs=1e-5)
    assert [row.values["flap_command_1"] for row in rows[2999:3001]] == [0, 1]
