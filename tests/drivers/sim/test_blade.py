import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.sim.blade import SimulatedBlade, struck_blade


def strikes_alone(count, **options):
    without = options | {"impact_every_s": None}
    return SimulatedBlade(**options).read(count) - SimulatedBlade(**without).read(count)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 2500), min_size=1, max_size=6), st.integers(0, 3000))
def test_samples_depend_on_neither_read_size_nor_start(sizes, skipped):
    whole = SimulatedBlade(start_s=4e6, impact_every_s=1).read(skipped + sum(sizes))
    blade = SimulatedBlade(start_s=4e6 + skipped / 1000, impact_every_s=1)
    np.testing.assert_array_equal(np.concatenate([blade.read(size) for size in sizes]), whole[skipped:])


def test_strikes_fall_on_multiples_and_differ():
    strikes = strikes_alone(15_000, start_s=1_000_002.5, impact_every_s=5)[:, 0].reshape(3, 5000)
    assert (np.abs(strikes) > 0.3).argmax(axis=1) == pytest.approx([2500] * 3, abs=12)
    assert np.abs(np.corrcoef(strikes)[np.triu_indices(3, 1)]).max() < 0.9


def test_one_blade_of_a_rotor_is_hit_and_the_others_shaken():
    felt = [strikes_alone(6000, seed=blade, start_s=1, impact_every_s=2, blade=blade) for blade in (1, 2, 3)]
    peaks = np.abs(np.array(felt)[:, :, 0]).reshape(3, 3, 2000).max(axis=2)
    assert list(peaks.argmax(axis=0) + 1) == [struck_blade(number) for number in (1, 2, 3)]
    assert peaks.min() > 0.2


def test_gravity_turns_with_the_rotor_and_the_microphone_stays_in_range():
    samples = SimulatedBlade(impact_every_s=1).read(60_000)
    assert np.abs(np.fft.rfft(samples[:, 2])).argmax() in range(12, 17)
    assert np.abs(samples[:, 3]).max() <= 1.6


def test_it_needs_only_numpy():
    code = "import sys, drivers.sim.blade; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
