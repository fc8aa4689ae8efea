import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drivers.sampling.dead_runs import DELAY, RAIL_SAMPLES, DeadRunFilter


@given(st.integers(5, 300), st.integers(1, 250), st.sampled_from([0.5, 1.0]), st.integers(1, 150))
def test_exactly_a_long_repeat_is_blanked_whatever_the_block_size(start, length, level, block):
    samples = np.random.default_rng(0).uniform(-0.4, 0.4, (700, 2))
    samples[start : start + length, 1] = level
    expected = samples.copy()
    if length >= (RAIL_SAMPLES if level == 1.0 else 16):
        expected[start - 2 : start + length + 2, 1] = np.nan
    dead_runs = DeadRunFilter(-1, 1, stuck_samples=16)
    settled = np.concatenate([dead_runs.apply(samples[at : at + block]) for at in range(0, 700, block)])
    np.testing.assert_array_equal(settled, expected[:-DELAY])


def test_a_rail_at_the_very_start_is_blanked_however_short():
    samples = np.random.default_rng(0).uniform(-0.4, 0.4, (200, 1))
    samples[:3] = 1
    assert np.flatnonzero(np.isnan(DeadRunFilter(-1, 1).apply(samples))).tolist() == [0, 1, 2, 3, 4]
