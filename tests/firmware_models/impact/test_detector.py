import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import impact_nuisances as nuisances
from benchmarks.impact_scenes import SITES, add_strikes, as_block, backgrounds, digitise, rho, spectrum
from benchmarks.impact_scoring import count_events
from drivers.sim.blade import SimulatedBlade
from firmware_models.errors import ModelError
from firmware_models.impact import ImpactDetector
from tests.support.impacts import FILTERED, LOUD, TURNING, WHITE, detect, quiet, ring, shipped, struck, times


def four_channels(seconds):
    channels = itertools.islice(backgrounds(TURNING, seconds, np.random.default_rng(3)), 4)
    return as_block(*(samples for samples, _ in channels))


@pytest.mark.parametrize(
    ("site", "strength", "share"),
    [(WHITE, 10, 0.9), (TURNING, 10, 0.9), (TURNING, 20, 0.95), (LOUD, 300, 0.95), (LOUD, 3000, 0.95)],
)
def test_real_strikes_are_found_once_each(shared_data, site, strength, share):
    strikes = np.loadtxt(shared_data / "vibration" / "ball_strikes_1khz.csv", delimiter=",")[
        :: 1 if strength < 20 else 4
    ]
    onsets = 5000 + 2000 * np.arange(len(strikes))
    samples = quiet(8 + 2 * len(strikes), site)
    samples = add_strikes(samples, strikes * (strength / rho(strikes, spectrum(samples)))[:, None], onsets)
    others, found = count_events(shipped(), as_block(samples), onsets)
    assert others == 0
    assert found >= share * len(strikes)


def test_real_strikes_are_found_on_a_real_blade(shared_data):
    strikes = np.loadtxt(shared_data / "vibration" / "ball_strikes_1khz.csv", delimiter=",")[::15][:25]
    blade = np.loadtxt(shared_data / "vibration" / "small_turbine_blade.log", usecols=3)[9000:58_000] * 0.00099
    onsets = 4000 + 1800 * np.arange(len(strikes))
    samples = add_strikes(blade, strikes * (20 / rho(strikes, spectrum(blade)))[:, None], onsets)
    findings = detect(samples, rate_hz=800)
    assert 22 <= len(findings) == sum(np.abs(onsets - 800 * time_s).min() < 40 for time_s in times(findings))


@pytest.mark.parametrize("site", SITES, ids=lambda site: site.name)
def test_a_background_alone_gives_nothing(site):
    assert detect(quiet(600, site)) == []


def test_an_impact_is_timed_and_measured():
    samples, shape = quiet(60, WHITE), ring(0.2, hz=(180,), decay_s=0.03)
    (impact,) = detect(struck(samples, [30], shape))
    assert impact.offset_s == pytest.approx(30, abs=0.004)
    assert impact.strength == pytest.approx(np.linalg.norm(shape) / 0.004, rel=0.1)
    assert impact.peak_g == pytest.approx(0.2, rel=0.1)
    assert impact.frequency_hz == pytest.approx(180, abs=4)
    assert (impact.channels, impact.clipped) == (("x",), False)
    assert abs(np.abs(impact.waveform.channels["x"]).argmax() - impact.waveform.onset_index) < 5


@pytest.mark.parametrize("site", [WHITE, LOUD, FILTERED], ids=lambda site: site.name)
@pytest.mark.parametrize(("peak_g", "decay_s"), [(2, 0.044), (40, 0.01), (400, 0.03)])
def test_the_hardest_hits_give_one_event_each(site, peak_g, decay_s):
    findings = detect(struck(quiet(20, site), [6, 8, 15], ring(peak_g, decay_s=decay_s)))
    assert times(findings) == pytest.approx([6, 8, 15], abs=0.02)
    assert [found.clipped for found in findings] == [peak_g > 16] * 3


@settings(max_examples=8)
@given(st.integers(37, 9000))
def test_findings_do_not_depend_on_the_block_size(block):
    samples = SimulatedBlade(impact_every_s=3).read(26_000)
    samples[:5000, 3] = samples[7000:7040] = samples[14_000:16_500, :3] = samples[::700, 3] = np.nan
    whole, pieces = detect(samples), detect(samples, block=block)
    assert len(whole) == 8
    assert [(found.offset_s, found.channels) for found in pieces] == [
        (found.offset_s, found.channels) for found in whole
    ]
    assert [found.strength for found in pieces] == pytest.approx([found.strength for found in whole], rel=1e-3)


def test_it_is_ready_within_three_seconds_and_reports_within_one():
    detector, delays = ImpactDetector(shipped()), []
    assert detector.figures() == {"ready": False, "channels": [], "smallest_impact_g": None, "noise_rms": {}}
    for number, block in enumerate(SimulatedBlade(impact_every_s=2.9).read(40_000).reshape(-1, 50, 4), 1):
        delays += [number * 0.05 - found.offset_s for found in detector.feed(block)]
    assert len(delays) == 13
    assert max(delays) < 0.9


def test_a_strike_at_the_very_end_is_flushed_and_time_carries_on():
    detector, block = ImpactDetector(shipped()), as_block(struck(quiet(11), [10.1])[:10_300])
    assert detector.feed(block) == []
    assert times(detector.flush()) == pytest.approx([10.1], abs=0.01)
    assert times(detector.feed(block) + detector.flush()) == pytest.approx([20.4], abs=0.01)


@pytest.mark.parametrize("nuisance", nuisances.PER_HOUR, ids=lambda nuisance: nuisance.__name__)
@pytest.mark.parametrize("channels", [1, 4])
def test_nuisances_are_not_impacts(nuisance, channels):
    samples, rng = four_channels(430), np.random.default_rng(5)
    for start in range(5000, 400_000, 21_007):
        nuisance(samples[start:], rng)
    samples[:, channels:] = np.nan
    assert detect(digitise(samples)) == []


def test_frequent_gaps_and_resets_are_not_impacts_and_hide_few():
    rng = np.random.default_rng(6)
    for every_s, least, most in ((None, 0, 0), (3, 34, 39)):
        samples = SimulatedBlade(seed=2, impact_every_s=every_s).read(119_000)
        for start in np.cumsum(rng.integers(400, 1600, 110)):
            samples[start : start + rng.integers(4, 80)] = np.nan
            samples[start:] += rng.normal(0, 0.2, 4)
        assert least <= len(detect(samples)) <= most


@pytest.mark.parametrize("filler", ["zeros", "held"])
def test_a_dropout_that_a_logger_filled_is_not_an_impact(filler):
    samples = quiet(60) + 0.5
    for start, length in zip(range(5000, 55_000, 5000), itertools.cycle([12, 60, 300, 2000])):
        samples[start : start + length] = 0 if filler == "zeros" else samples[start - 1]
    assert detect(samples) == []


def test_start_up_and_a_sudden_change_of_level_are_not_impacts():
    samples = quiet(90, LOUD)
    samples[:20_000] = 0
    samples[40_000:60_000] *= 8
    assert times(detect(struck(samples + 3, [30, 80], ring(1.5)))) == pytest.approx([30, 80], abs=0.01)


def test_the_microphone_counts_alone_only_while_the_accelerometer_is_dead():
    samples = four_channels(40)
    samples[:, 3] = struck(samples[:, 3], [10, 30])
    samples[20_000:, :3] = np.nan
    (impact,) = detect(samples)
    assert (round(impact.offset_s), impact.channels, impact.peak_g) == (30, ("mic",), None)


def test_spikes_are_not_impacts_on_a_microphone_alone():
    samples, rng = four_channels(200), np.random.default_rng(8)
    for start in range(4000, 198_000, 2003):
        nuisances.microphone_spike(samples[start:], rng)
    samples[:, :3] = np.nan
    assert detect(samples) == []


def test_channels_together_find_what_one_misses():
    samples, onsets = four_channels(160), np.arange(5, 155, 2.5)
    for index, hz in enumerate((250, 300, 350, 200)):
        shape = ring(hz=(hz,), decay_s=0.008)
        samples[:, index] = struck(samples[:, index], onsets, shape * 6 / rho(shape, spectrum(samples[:, index])))
    assert len(detect(samples[:, 0])) < 0.3 * len(onsets)
    assert len(detect(samples)) > 0.8 * len(onsets)


def test_a_copied_channel_adds_no_evidence():
    samples = struck(quiet(300, WHITE), np.arange(5, 295, 2.5), ring(0.011))
    assert len(detect(as_block(samples, samples, samples))) <= len(detect(as_block(samples))) + 2


def test_the_sensitivity_setting_moves_what_is_found():
    samples = struck(quiet(200, WHITE), np.arange(5, 195, 2.5), ring(0.015))
    strict, usual, eager = (len(detect(samples, false_alarms_per_day=rate)) for rate in (0.001, 1 / 7, 100))
    assert strict < usual < eager


def test_the_smallest_impact_stated_is_found_and_half_of_it_is_not():
    samples, detector = quiet(200), ImpactDetector(shipped())
    detector.feed(as_block(samples))
    smallest = detector.figures()["smallest_impact_g"]
    shape, onsets = np.exp(-np.arange(100) / 7) * np.cos(0.4 * np.pi * np.arange(100)), np.arange(5, 195, 2.5)
    assert len(detect(struck(samples, onsets, smallest * shape))) > 0.8 * len(onsets)
    assert len(detect(struck(samples, onsets, smallest * shape / 2))) < 0.2 * len(onsets)


def test_figures_follow_a_channel_that_dies_and_a_swap_keeps_the_background():
    detector, samples = ImpactDetector(shipped()), SimulatedBlade(impact_every_s=5).read(12_000)
    samples[6000:, :3] = 0.25
    detector.feed(samples[:9900])
    detector.use_model(shipped())
    assert (detector.figures()["channels"], detector.figures()["smallest_impact_g"]) == (["mic"], None)
    assert times(detector.feed(samples[9900:])) == pytest.approx([10], abs=0.01)


@pytest.mark.parametrize("rate", [512, 800, 3200, 44100])
def test_other_rates(rate):
    noise = np.random.default_rng(7).normal(0, 0.004, 12 * rate)
    (impact,) = detect(struck(noise, [8], ring(0.3, hz=(120,), rate=rate), rate), rate_hz=rate)
    assert (impact.offset_s, impact.frequency_hz) == (pytest.approx(8, abs=0.01), pytest.approx(120, abs=8))


def test_too_slow_a_rate_is_refused():
    with pytest.raises(ModelError, match="63"):
        ImpactDetector(shipped(), rate_hz=63)


@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(
    st.sampled_from([0, 1e-30, 1e-9, 1e-5, 1, 1e8]),
    st.lists(st.tuples(st.integers(0, 7999), st.integers(1, 900), st.integers(0, 3), st.floats()), max_size=12),
)
def test_no_samples_break_it(scale, damage):
    samples = SimulatedBlade(impact_every_s=1.5).read(8000) * scale
    for start, length, channel, value in damage:
        samples[start : start + length, channel] = value
    for impact in (found for found in detect(samples) if found.kind == "impact"):
        assert np.isfinite([impact.offset_s, impact.strength, impact.frequency_hz, impact.peak_g or 0]).all()
