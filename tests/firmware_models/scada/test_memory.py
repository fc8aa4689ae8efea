import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from firmware_models.scada.memory import Memory

NAN = np.nan


def everything(memory, values):
    return np.column_stack(
        [
            memory.windows("windows", values, 3),
            memory.previous("previous", values),
            memory.hold("hold", values),
            memory.tally("tally", values > 0, values < 0),
            memory.run("run", values > 0),
            memory.latch("latch", values > 1, values < 0),
            memory.smooth("smooth", values, 0.5),
        ]
    )


def test_each_operation_on_a_worked_example():
    np.testing.assert_equal(
        everything(Memory(), np.array([2, NAN, 1, -1])),
        [
            [NAN, NAN, 2, NAN, 2, 1, 1, 1, 2],
            [NAN, 2, NAN, 2, 2, 1, 0, 1, 2],
            [2, NAN, 1, NAN, 1, 2, 1, 1, 1.5],
            [NAN, 1, -1, 1, -1, 0, 0, 0, 0.25],
        ],
    )


@given(st.lists(st.lists(st.sampled_from([NAN, -1.0, 0.0, 1.0, 2.0]), max_size=6), min_size=1, max_size=6))
def test_results_do_not_depend_on_the_blocks(blocks):
    memory = Memory()
    pieces = [everything(memory, np.array(block)) for block in blocks]
    np.testing.assert_equal(np.vstack(pieces), everything(Memory(), np.concatenate(blocks)))
