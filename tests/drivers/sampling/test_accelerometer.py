import numpy as np
import pytest

from drivers.clock import VirtualClock
from drivers.sampling.accelerometer import AccelerometerSampler
from drivers.sim.faults import Fault, FaultSchedule
from drivers.sim.mpu9250 import SimulatedMpu9250
from tests.support.signals import sample_until, times_of, tone_feed, tones


def rig(*faults, **options):
    clock = VirtualClock()
    bus = SimulatedMpu9250(tone_feed(), clock, FaultSchedule(faults), **options)
    return AccelerometerSampler(lambda: bus, 0x68, clock), clock


def worst_error(batches):
    """A millisecond's error in time is 0.08 g on the fastest tone."""
    return max(np.nanmax(np.abs(b.samples - tones(times_of(b))[:, :3]), initial=0) for b in batches)


@pytest.mark.parametrize("rate_error", [-0.02, 0.0, 0.013])
def test_the_true_rate_is_fitted_and_dates_every_sample(rate_error):
    sampler, clock = rig(rate_error=rate_error)
    batches = sample_until(sampler, clock, 20)
    assert batches[-1].figures["rate_hz"] == pytest.approx(1000 * (1 + rate_error), abs=0.2)
    assert worst_error(batches[30:]) < 0.06
    assert not any(batch.loss or batch.problem for batch in batches)


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("reset", "chip reset"),
        ("misaligned", "misalignment"),
        ("bus_error", "bus error"),
        ("unplugged", "bus error"),
        ("dead_bus", "bus error"),
        ("slow_bus", "overflow"),
    ],
)
def test_a_fault_is_a_gap_with_its_reason_and_never_a_wrong_sample(kind, reason):
    sampler, clock = rig(Fault(kind, 3.03, 5.0))
    batches = sample_until(sampler, clock, 9)
    assert next(batch.loss for batch in batches if batch.loss) == reason
    assert worst_error(batches) < (0.1 if kind != "slow_bus" else 0.5)
    assert len(batches[-1].samples) == 100
    assert batches[-1].problem is None


def test_a_late_poll_is_an_overflow():
    sampler, clock = rig()
    batches = sample_until(sampler, clock, 2)
    clock.sleep(0.3)
    batches += sample_until(sampler, clock, 3)
    assert batches[-1].figures["faults"] == {"overflow": 1}
    assert worst_error(batches) < 0.1


@pytest.mark.parametrize("kind", ["stuck", "saturated"])
def test_a_dead_reading_is_blanked_and_named(kind):
    sampler, clock = rig(Fault(kind, 2, 4))
    during = sample_until(sampler, clock, 3.5)[-1]
    assert np.isnan(during.samples).all()
    assert during.problem.startswith(kind)
    assert np.isfinite(sample_until(sampler, clock, 6)[-1].samples).all()


def test_a_chip_at_the_other_address_says_what_to_check():
    sampler, _ = rig(address=0x69)
    assert "accelerometer.address" in sampler.next_batch().problem
