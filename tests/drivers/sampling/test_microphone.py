import numpy as np
import pytest

from drivers.clock import VirtualClock
from drivers.sampling.microphone import MicrophoneSampler
from drivers.sim.faults import Fault, FaultSchedule
from drivers.sim.mcp3x08 import SimulatedMcp3x08
from tests.support.signals import sample_until, times_of, tone_feed, tones


class LateClock(VirtualClock):
    """Wakes 50 to 250 microseconds late, and now and then a whole slot late."""

    random = np.random.default_rng(0)

    def sleep(self, seconds):
        super().sleep(max(seconds, 0) + self.random.uniform(50e-6, 250e-6) + 0.0018 * (self.random.random() < 0.01))


def rig(clock, *faults):
    bus = SimulatedMcp3x08(tone_feed(), clock, FaultSchedule(faults))
    return MicrophoneSampler(lambda: bus, "mcp3208", 0, 3.3, clock)


def test_jittered_readings_come_out_on_an_even_grid_and_the_jitter_is_reported():
    clock = LateClock()
    batches = sample_until(rig(clock), clock, 10)
    errors = np.concatenate([batch.samples[:, 0] - tones(times_of(batch))[:, 3] for batch in batches])
    assert len(errors) == pytest.approx(10_000, abs=200)
    assert np.isnan(errors).mean() < 0.002
    assert np.nanmax(np.abs(errors)) < 0.03
    assert 50 < batches[-1].figures["jitter_us"] < 150
    assert 60 < batches[-1].figures["missed"] < 250


def test_a_stall_leaves_a_hole_and_is_not_made_up_in_a_burst():
    clock = VirtualClock()
    sampler = rig(clock)
    sample_until(sampler, clock, 1)
    clock.sleep(0.04)
    after = sample_until(sampler, clock, 2)
    assert sum(np.isnan(batch.samples).sum() for batch in after) == after[-1].figures["missed"] == 39


@pytest.mark.parametrize(
    ("kind", "hint"), [("unplugged", "DOUT"), ("stuck", "rail"), ("saturated", "rail"), ("dead_bus", "SPI error")]
)
def test_a_fault_gives_no_samples_and_names_the_wiring(kind, hint):
    clock = VirtualClock()
    sampler = rig(clock, Fault(kind, 1, 3))
    during = sample_until(sampler, clock, 2)[-1]
    assert np.isnan(during.samples).all()
    assert hint in during.problem
    after = sample_until(sampler, clock, 4)[-1]
    assert after.problem is None
    assert np.isfinite(after.samples).all()
