import numpy as np
import pytest

from benchmarks.impact_scenes import background
from drivers.sim.blade import SimulatedBlade
from firmware_models.impact.threshold import Calibration, Threshold
from tests.support.impacts import TURNING, WHITE, detect, quiet, ring, struck, times


def hail(samples, start_s, end_s, per_s=8):
    rng = np.random.default_rng(1)
    for time_s in rng.uniform(start_s, end_s, int(per_s * (end_s - start_s))):
        samples = struck(samples, [time_s], ring(rng.uniform(0.05, 0.2), hz=rng.uniform(100, 350, 2)))
    return samples


def test_hail_is_one_episode_and_a_strike_after_it_is_an_impact():
    findings = detect(struck(hail(quiet(90), 10, 60), [80], ring(0.15)))
    started, ended = (found for found in findings if found.kind == "episode")
    assert (started.phase, ended.phase) == ("started", "ended")
    assert ended.count > 60
    assert ended.duration_s == pytest.approx(50, abs=3)
    assert len(times(findings)) <= 4
    assert times(findings)[-1] == pytest.approx(80, abs=0.01)


def test_a_much_harder_hit_during_hail_is_an_impact():
    assert pytest.approx(40, abs=0.02) in times(detect(struck(hail(quiet(60), 10, 55), [40], ring(5))))


@pytest.mark.parametrize("every_s", [1, 2, 4.4, 5])
def test_even_runs_of_strikes_all_stay_impacts(every_s):
    findings = detect(SimulatedBlade(seed=1, start_s=every_s * 100 - 3, impact_every_s=every_s).read(120_500))
    assert [time_s for time_s in times(findings) if time_s > 2.5] == pytest.approx(
        np.arange(3, 120.1, every_s), abs=0.02
    )


def test_a_knock_every_turn_is_reported_once_and_a_strike_among_them_still_is():
    samples, turns = background(TURNING, 300, np.random.default_rng(2))
    knocks_s = np.searchsorted(turns, np.arange(4.3, 50)) / 1000
    stray_s = (knocks_s[30] + knocks_s[31]) / 2
    findings = detect(struck(samples, [*knocks_s, stray_s]))
    (knock,) = (found for found in findings if found.kind == "knock")
    assert knock.period_s == pytest.approx(knocks_s[3] - knocks_s[2], rel=0.05)
    assert times(findings) == pytest.approx([*knocks_s[:3], stray_s], abs=0.01)


@pytest.mark.parametrize("site", [WHITE, TURNING], ids=lambda site: site.name)
def test_repeats_that_do_not_follow_the_rotor_are_labelled_and_kept(site):
    onsets = np.arange(5, 595, 60 / TURNING.rpm)
    findings = detect(struck(quiet(600, site), onsets))
    assert times(findings) == pytest.approx(onsets, abs=0.01)
    assert findings[0].repeats_every_s is None
    assert findings[-1].repeats_every_s == pytest.approx(60 / TURNING.rpm, abs=0.01)


def test_the_threshold_rises_with_near_misses_of_noise_and_not_of_strikes():
    def after(evidence):
        threshold = Threshold(Calibration(15, 1.1, 0.003), 1)
        for number, value in enumerate(evidence):
            threshold.observe(2.0 * number, value)
        return threshold

    rng = np.random.default_rng(0)
    rough, faint_strikes = after(7 + rng.exponential(2, 500)), after(rng.normal(17, 7, 500))
    assert rough.at(1000) > 19
    assert rough.at(200_000) == faint_strikes.at(1000) == 15
