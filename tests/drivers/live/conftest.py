import pytest

from agent.monitors.sources import open_source
from agent.settings.sources import SourceSettings
from drivers.clock import Clock


@pytest.fixture
def connect():
    """Opens a bus source from its settings, and closes it after the test."""
    sources = []

    def start(bus, section, *, step_s=0.2, names=("wind_speed", "power", "lightning"), clock=None, **shared):
        settings = SourceSettings.model_validate({"source": bus, bus: section, **shared})
        sources.append(open_source(settings, names=names, step_s=step_s, clock=clock or Clock()))
        return sources[-1]

    yield start
    for source in sources:
        source.close()
