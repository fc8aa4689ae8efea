import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support.mosquitto import Mosquitto
from tests.support.real_data import REAL_DATA
from tests.support.system import require_program

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the real recordings are not in ../shared/data or $BLADEWATCH_DATA")
    return REAL_DATA


@pytest.fixture
def make_broker(tmp_path):
    """Builds Mosquitto brokers, not yet started, and ends them after the test."""
    require_program("mosquitto")
    brokers = []

    def make(config="allow_anonymous true"):
        brokers.append(Mosquitto(tmp_path / f"mosquitto{len(brokers)}", config))
        return brokers[-1]

    yield make
    for broker in brokers:
        broker.kill()


@pytest.fixture
def broker(make_broker):
    return make_broker().start()
