from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_models.scada.injection import inject_loss
from firmware_models.scada.model import DETECTORS
from firmware_models.scada.rows import RowState, take
from firmware_models.scada.scorer import Scorer, ScorerState
from tests.support.scada import between, changed, running, score, shipped


def eventful_rows():
    rows = inject_loss(running(300), between(running(300), 40, 90), 0.6)
    rows = changed(rows, between(rows, 120, 140), wind_speed=7.0)
    rows = changed(rows, between(rows, 160, 180), pitch=np.nan, temperature=np.nan)
    return take(changed(rows, between(rows, 200, 210), power=-3.0, rotor_speed=0.0), ~between(rows, 250, 260))


@pytest.mark.parametrize("detector", DETECTORS)
@settings(max_examples=15)
@given(cuts=st.sets(st.integers(1, 289), max_size=12))
def test_blocks_and_saved_state_change_no_result(detector, cuts):
    rows, state, parts = eventful_rows(), None, []
    for first, last in pairwise([0, *sorted(cuts), 290]):
        scorer = Scorer(shipped(), detector, state)
        parts.append(scorer.push(take(rows, slice(first, last))))
        state = ScorerState.model_validate_json(scorer.state().model_dump_json())
    whole = score(rows, detector)
    for name in ("state", "score", "alarm", "loss", "visible_loss"):
        np.testing.assert_allclose(
            np.concatenate([getattr(part, name) for part in parts]), getattr(whole, name), atol=1e-8
        )
    for name, faults in whole.sensor_alarms.items():
        np.testing.assert_equal(np.concatenate([part.sensor_alarms[name] for part in parts]), faults)


@pytest.mark.filterwarnings("error")
@given(
    detector=st.sampled_from(DETECTORS),
    cells=st.lists(
        st.tuples(st.sampled_from(list(running(30))[1:]), st.integers(0, 29), st.floats() | st.floats(-9, 99))
    ),
)
def test_any_readings_give_a_finite_score_or_a_reason(detector, cells):
    rows = {name: values.copy() for name, values in running(30).items()}
    for name, row, value in cells:
        rows[name][row] = value
    verdicts = score(rows, detector)
    np.testing.assert_equal(np.isfinite(verdicts.score), verdicts.state <= RowState.SCORED_PARTLY)
