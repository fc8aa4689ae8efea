"""Running a sampler in its own process, and starting it again when it dies or hangs."""

import fcntl
import logging
import os
import subprocess
from contextlib import suppress
from typing import Protocol

import numpy as np

from drivers.child import start_child
from drivers.clock import Clock, VirtualClock
from drivers.sampling.batch import NOMINAL_PERIOD_S, Batch, take_batches
from drivers.sampling.plan import SamplerPlan

log = logging.getLogger(__name__)

HUNG_AFTER_S = 5.0
START_ALLOWANCE_S = 30.0
RESTART_PAUSE_S = 1.0
_PIPE_BYTES = 2**20  # about a minute of samples


class BatchSource(Protocol):
    def read(self) -> list[Batch]:
        """The batches that have come, without waiting."""

    def close(self) -> None: ...


class SamplerProcess:
    def __init__(self, plan: SamplerPlan, clock: Clock) -> None:
        self._plan, self._clock = plan, clock
        self._process: subprocess.Popen[bytes] | None = None
        self._start()

    def _start(self) -> None:
        self._pipe, writing_end = os.pipe()
        with suppress(OSError, AttributeError):
            fcntl.fcntl(self._pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        os.set_blocking(self._pipe, False)
        self._process = start_child("drivers.sampling.worker", stdin=subprocess.PIPE, stdout=writing_end)
        os.close(writing_end)
        if self._process.stdin:
            with suppress(BrokenPipeError), self._process.stdin as plan:
                plan.write(self._plan.to_json().encode())
        self._received = bytearray()
        self._deadline = self._clock.monotonic() + START_ALLOWANCE_S

    def read(self) -> list[Batch]:
        now = self._clock.monotonic()
        if self._process is None:
            if now >= self._deadline:
                self._start()
            return []
        with suppress(BlockingIOError):
            while chunk := os.read(self._pipe, 2**16):
                self._received += chunk
        if batches := take_batches(self._received):
            self._deadline = now + HUNG_AFTER_S
            return batches
        code = self._process.poll()
        if code is None and now < self._deadline:
            return []
        problem = "its sampler hung" if code is None else f"its sampler ended with code {code}"
        log.warning("%s: %s; starting it again", self._plan.sensor, problem)
        self.close()
        self._deadline = now + RESTART_PAUSE_S
        return [Batch(now, NOMINAL_PERIOD_S, np.empty((0, 0)), "sampler restarted", f"{problem} and is restarted")]

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with suppress(subprocess.TimeoutExpired):  # stuck in the kernel; it ends when its transfer does
                self._process.wait(2)
            os.close(self._pipe)
            self._process = None


class VirtualSampler:
    """The same sampler in this process, on a clock of its own that catches up with a virtual one."""

    def __init__(self, plan: SamplerPlan, clock: VirtualClock) -> None:
        self._clock, self._own_clock = clock, VirtualClock()
        self._own_clock.now = clock.now
        self._sampler = plan.build(self._own_clock)
        self._ahead = self._sampler.next_batch()

    def read(self) -> list[Batch]:
        batches = []
        while self._own_clock.now <= self._clock.now:
            batches.append(self._ahead)
            self._ahead = self._sampler.next_batch()
        return batches

    def close(self) -> None:
        """There is no process to end."""


def start_sampler(plan: SamplerPlan, clock: Clock) -> BatchSource:
    """Another process cannot follow a virtual clock, so under one the sampler runs in this process."""
    return VirtualSampler(plan, clock) if isinstance(clock, VirtualClock) else SamplerProcess(plan, clock)
