"""The blade monitor over the real drivers and simulated chips, on a virtual clock."""

import io

import numpy as np
import pytest
from scipy.io import wavfile

from agent.monitors.impact import ImpactMonitor
from agent.monitors.memory_link import MemoryLink
from drivers.clock import VirtualClock
from tests.support.unit import make_settings

SIM = {"backend": "sim"}


class Blade:
    def __init__(self, folder, *faults, accelerometer=SIM, microphone=SIM, **simulation):
        faults = [dict(zip(("sensor", "kind", "at_s", "for_s"), fault, strict=True)) for fault in faults]
        settings = make_settings(
            folder, accelerometer=accelerometer, microphone=microphone, simulation={"faults": faults, **simulation}
        )
        self.clock = VirtualClock()
        self.link = MemoryLink(self.clock)
        model = ImpactMonitor.load_model(settings, ImpactMonitor.default_model(settings))
        self.monitor = ImpactMonitor(settings, self.link, model)
        self.delays = []

    def run_until(self, end_s):
        while self.clock.now < end_s:
            known = len(self.link.events)
            self.monitor.step()
            self.delays += [self.clock.time() - e.time for e in self.link.events[known:] if e.kind == "impact"]
        return self

    def events(self, kind):
        return [event for event in self.link.events if event.kind == kind]

    def impact_times(self):
        return [event.time - self.clock.wall_offset for event in self.events("impact")]


@pytest.mark.parametrize("axis", "xyz")
def test_each_strike_is_one_event_at_its_time_with_a_clip_that_holds_it(tmp_path, axis):
    blade = Blade(tmp_path, accelerometer={**SIM, "out_of_plane_axis": axis}, impact_every_s=5).run_until(17)
    assert blade.impact_times() == pytest.approx([5, 10, 15], abs=0.03)
    assert max(blade.delays) < 1.7
    impact = blade.events("impact")[-1].data
    assert {"x", "mic"} <= set(impact["channels"])
    rate_hz, clip = wavfile.read(io.BytesIO(blade.link.clips[impact["clip"]]))
    assert np.nanargmax(np.abs(np.diff(clip[:, 0]))) / rate_hz == pytest.approx(impact["clip_offset_s"], abs=0.05)
    assert {health.state for health in blade.monitor.status().sensors.values()} == {"ok"}


@pytest.mark.parametrize("sensor", ["accelerometer", "microphone"])
@pytest.mark.parametrize("alone", [False, True], ids=["both", "alone"])
def test_no_fault_reads_as_an_impact(tmp_path, sensor, alone):
    kinds = ["reset", "misaligned", "bus_error", "unplugged", "stuck", "saturated", "slow_bus", "dead_bus"]
    faults = [(sensor, kind, 6.037 + 7.013 * index, 0.35) for index, kind in enumerate(kinds)]
    absent = {name: None for name in ("accelerometer", "microphone") if alone and name != sensor}
    blade = Blade(tmp_path, *faults, **absent).run_until(62)
    blade.monitor.close()
    assert {event.kind for event in blade.link.events} == {"gap"}
    assert len(blade.events("gap")) == 2  # the first at once, and the rest together
    assert sum(event.data["count"] for event in blade.events("gap")) >= 6


@pytest.mark.parametrize("sensor", ["accelerometer", "microphone"])
@pytest.mark.parametrize("kind", ["unplugged", "stuck", "saturated", "dead_bus", "slow_bus"])
def test_a_failed_sensor_raises_its_alarm_while_the_other_detects_and_then_clears(tmp_path, sensor, kind):
    blade = Blade(tmp_path, (sensor, kind, 1, 15), impact_every_s=7).run_until(15.8)
    assert blade.link.is_raised(f"sensor/{sensor}")
    assert blade.monitor.status().sensors[sensor].state == "failed"
    assert blade.impact_times() == pytest.approx([7, 14], abs=0.03)
    blade.run_until(34)
    assert [event.data["state"] for event in blade.events(f"sensor/{sensor}")] == ["raised", "cleared"]


def test_hardware_that_is_absent_is_an_alarm_and_never_a_simulation(tmp_path):
    blade = Blade(tmp_path, accelerometer={"backend": "i2c", "bus": 987}, microphone=None).run_until(5)
    assert "/dev/i2c-987" in blade.link.alarms["sensor/accelerometer"]["message"]
    assert not blade.monitor.status().simulated


def test_a_processor_that_falls_behind_skips_ahead_and_says_how_far(tmp_path):
    blade = Blade(tmp_path, microphone=None, impact_every_s=10).run_until(5)
    blade.clock.sleep(40)
    blade.run_until(52)
    (gap,) = blade.events("gap")
    assert (gap.data["reason"], gap.data["duration_s"]) == ("processor too slow", pytest.approx(25, abs=0.5))
    assert blade.impact_times()[-2:] == pytest.approx([40, 50], abs=0.03)


@pytest.mark.parametrize("step", [86_400, -86_400])
def test_a_step_of_the_wall_clock_only_moves_the_dates(tmp_path, step):
    blade = Blade(tmp_path, microphone=None, impact_every_s=5).run_until(8)
    blade.clock.wall_offset += step
    assert blade.run_until(12).impact_times() == pytest.approx([5 - step, 10], abs=0.03)
    assert len(blade.link.events) == 2
