import numpy as np
import pytest

from drivers.sampling.batch import Batch
from drivers.sampling.health import SensorWatch


@pytest.mark.parametrize(
    ("missing", "every", "state"),
    [(0, 1, "ok"), (4, 10, "ok"), (4, 2, "degraded"), (40, 2, "degraded"), (70, 1, "failed")],
)
def test_health_follows_how_much_is_missing_and_how_often(missing, every, state):
    watch = SensorWatch(0.0)
    for index in range(200):
        samples = np.zeros((100, 1))
        samples[10 : 10 + missing * (index % every == 0)] = np.nan
        watch.add(Batch(index / 10, 0.001, samples))
    assert watch.verdict(20.0)[0] == state
    assert watch.verdict(24.0)[0] == "failed"


def test_a_sensor_that_never_speaks_does_not_stay_starting():
    assert [SensorWatch(0.0).verdict(now)[0] for now in (5, 60)] == ["starting", "failed"]
