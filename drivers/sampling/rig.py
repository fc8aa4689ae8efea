"""A blade unit's sensors together: their samplers, their health and one stream of rows."""

from collections.abc import Sequence

from drivers.clock import Clock
from drivers.sampling.align import Aligner
from drivers.sampling.batch import Batch
from drivers.sampling.health import Gap, SensorWatch
from drivers.sampling.plan import SamplerPlan
from drivers.sampling.process import start_sampler

#: Samples older than this are skipped, so that a slow processor reports late by a bounded time.
LONGEST_LAG_S = 15.0


class Rig:
    def __init__(self, plans: Sequence[SamplerPlan], clock: Clock) -> None:
        self._clock = clock
        self._aligner = Aligner()
        self._sources = {plan.sensor: start_sampler(plan, clock) for plan in plans}
        self.watches: dict[str, SensorWatch] = {sensor: SensorWatch(clock.monotonic()) for sensor in self._sources}

    def read(self) -> tuple[list[Batch], list[tuple[str, Gap]]]:
        """Blocks of (x, y, z, microphone) rows, and each sensor's gaps, since the last call. It does not wait."""
        now = self._clock.monotonic()
        gaps: list[tuple[str, Gap]] = []
        for sensor, source in self._sources.items():
            add = self._aligner.add_motion if sensor == "accelerometer" else self._aligner.add_sound
            for batch in source.read():
                if batch.end_s < now - LONGEST_LAG_S:
                    self.watches[sensor].skip()
                    continue
                add(batch)
                if gap := self.watches[sensor].add(batch):
                    gaps.append((sensor, gap))
        return self._aligner.take(now), gaps

    def close(self) -> None:
        for source in self._sources.values():
            source.close()
