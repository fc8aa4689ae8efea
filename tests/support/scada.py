"""Simulated SCADA rows and models, made once for each test process. Callers must not change them."""

from functools import cache

import numpy as np

from agent.monitors.memory_link import MemoryLink
from agent.monitors.scada import ScadaMonitor
from agent.wire.events import format_time
from drivers.clock import VirtualClock
from drivers.sim.turbine import Operation, SimulatedTurbine
from drivers.sim.turbine.weather import Weather
from firmware_models.model_folder import open_model, save_model
from firmware_models.scada.model import SIMULATOR_MODEL, load_scada_model
from firmware_models.scada.scorer import Scorer
from tests.support.unit import make_settings

START = 1_750_000_020.0


@cache
def shipped():
    return load_scada_model(SIMULATOR_MODEL)


@cache
def running(count=600, wind=9.0, seed=1, **operation):
    """One-minute rows of a turbine that is already up to speed."""
    turbine = SimulatedTurbine(start=START - 600, weather=Weather(seed=seed, mean_wind_ms=wind, steady=True))
    turbine.rows(10, Operation(**operation))
    return turbine.rows(count, Operation(**operation))


def between(rows, first, last=None):
    index = np.arange(len(rows["time"]))
    return (index >= first) & (index < (last or len(index)))


def changed(rows, where, **values):
    return {**rows, **{name: np.where(where, value, rows.get(name, 0.0)) for name, value in values.items()}}


def without(rows, *names):
    return {name: values for name, values in rows.items() if name not in names}


def score(rows, detector="residual", model=None):
    return Scorer(model or shipped(), detector).push(rows)


def write_rows(path, rows):
    names = [name for name in rows if name != "time"]
    records = zip(rows["time"], *(rows[name].tolist() for name in names), strict=True)
    lines = [",".join([format_time(time), *map(repr, values)]).replace("nan", "") for time, *values in records]
    path.write_text("\n".join([",".join(["time", *names]), *lines]) + "\n")
    return path


def site_model(path, **details):
    """The shipped model, as if it had been trained on a real turbine."""
    folder = open_model(SIMULATOR_MODEL)
    save_model(path, "scada", folder.graphs, {**folder.details, "simulated": False, **details})
    return path


class Nacelle:
    """A SCADA monitor on a virtual clock, which can be killed and started again."""

    def __init__(self, folder, rows=None, clock=None, **section):
        if rows is not None:
            replay = {"source": "csv", "file": write_rows(folder / "rows.csv", rows), "replay_speed": 60}
            section = {**replay, "model": site_model(folder / "model"), **section}
        self.settings = make_settings(folder, scada=section)
        self.link = MemoryLink(clock or VirtualClock())
        self.model = ScadaMonitor.load_model(self.settings, ScadaMonitor.default_model(self.settings))
        self.boot()

    def boot(self):
        """Without closing the monitor before, as after a power cut."""
        self.monitor = ScadaMonitor(self.settings, self.link, self.model)

    def run_until(self, condition, steps=20_000):
        for _ in range(steps):
            if condition():
                return self
            self.monitor.step()
        raise AssertionError(f"it never came; the events were {self.link.events}")

    def run_rows(self, count):
        wanted = len(self.link.readings) + count
        return self.run_until(lambda: len(self.link.readings) >= wanted)

    def run_out(self):
        return self.run_until(lambda: self.link.is_raised("sensor/scada"))

    @property
    def phase(self):
        return self.monitor.status().figures["restart"]

    def told(self, kind, field="state"):
        return [event.data[field] for event in self.link.events if event.kind == kind]
