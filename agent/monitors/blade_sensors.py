"""A blade unit's sensors as its settings describe them, and telling the operator about their faults."""

import math
from dataclasses import dataclass

from agent.monitors.base import SensorHealth, UnitLink
from agent.settings import Settings
from agent.wire.events import Event
from drivers.clock import Clock
from drivers.sampling.health import Gap
from drivers.sampling.plan import SamplerPlan, Simulation
from drivers.sampling.rig import Rig
from drivers.sim.faults import Fault

GAP_EVENT_EVERY_S = 600.0
CLEAR_AFTER_S = 10.0
_LISTED_REASONS = 5


def sampler_plans(settings: Settings, now: float) -> list[SamplerPlan]:
    plans = []
    for sensor in ("accelerometer", "microphone"):
        if section := getattr(settings, sensor):
            simulation = _simulation(settings, sensor, now) if section.backend == "sim" else None
            plans.append(SamplerPlan(sensor, section.model_dump(), simulation))
    return plans


def _simulation(settings: Settings, sensor: str, now: float) -> Simulation:
    wanted = settings.simulation
    simulation = Simulation(
        seed=wanted.seed,
        impact_every_s=wanted.impact_every_s,
        blade=wanted.blade,
        recording=str(wanted.recording) if wanted.recording else None,
        recording_rate_hz=wanted.recording_rate_hz,
        epoch_s=now,
        faults=[Fault(f.kind, now + f.at_s, now + f.at_s + f.for_s) for f in wanted.faults if f.sensor == sensor],
    )
    simulation.feed()  # an unreadable recording is refused here, where the message reaches the user
    return simulation


def wall_time(clock: Clock, monotonic_s: float) -> float:
    return clock.time() - (clock.monotonic() - monotonic_s)


@dataclass
class _Record:
    """One sensor's gaps that are not yet reported, and when it last failed."""

    gaps: int = 0
    start_s: float = 0.0
    lost_s: float = 0.0
    reasons: tuple[str, ...] = ()
    reported_s: float = -math.inf
    failed_s: float = -math.inf


class SensorReporter:
    """A first gap is reported at once, and later ones together, so a bad cable cannot flood the outbox."""

    def __init__(self, rig: Rig, link: UnitLink, simulated: bool) -> None:
        self._rig, self._link, self._simulated = rig, link, simulated
        self._records = {sensor: _Record() for sensor in rig.watches}

    def add_gap(self, sensor: str, gap: Gap) -> None:
        record = self._records[sensor]
        record.start_s = record.start_s if record.gaps else gap.start_s
        record.gaps += 1
        record.lost_s += gap.duration_s
        record.reasons = tuple(dict.fromkeys([*record.reasons, gap.reason]))[:_LISTED_REASONS]

    def report(self, *, final: bool = False) -> None:
        now = self._link.clock.monotonic()
        for sensor, record in self._records.items():
            if record.gaps and (final or now - record.reported_s >= GAP_EVENT_EVERY_S):
                self._emit_gaps(sensor, record)
                self._records[sensor] = record = _Record(reported_s=now, failed_s=record.failed_s)
            state, detail = self._rig.watches[sensor].verdict(now)
            if state == "failed":
                record.failed_s = now
                self._set_alarm(sensor, f"The {sensor} has failed: {detail}", raised=True)
            elif state != "starting" and now - record.failed_s >= CLEAR_AFTER_S:
                self._set_alarm(sensor, f"The {sensor} works again", raised=False)

    def health(self) -> dict[str, SensorHealth]:
        now = self._link.clock.monotonic()
        return {name: SensorHealth(*watch.verdict(now), watch.figures()) for name, watch in self._rig.watches.items()}

    def _emit_gaps(self, sensor: str, record: _Record) -> None:
        reason = ", ".join(record.reasons)
        spread = f" in {record.gaps} gaps" if record.gaps > 1 else ""
        data = {
            "sensor": sensor,
            "reason": reason,
            "count": record.gaps,
            "duration_s": round(record.lost_s, 3),
            "message": f"The {sensor} lost {record.lost_s:.2f} s of samples{spread} ({reason})",
        }
        self._link.emit(Event("gap", wall_time(self._link.clock, record.start_s), data, self._simulated))

    def _set_alarm(self, sensor: str, message: str, raised: bool) -> None:
        data = {"sensor": sensor, "message": message}
        self._link.set_alarm(Event(f"sensor/{sensor}", self._link.clock.time(), data, self._simulated), raised)
