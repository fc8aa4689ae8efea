"""A sampler's own process: it reads its plan from standard input and writes batches to standard output."""

import gc
import os
import sys
from contextlib import suppress

from drivers.clock import Clock
from drivers.sampling.batch import Sampler
from drivers.sampling.plan import SamplerPlan

PRIORITY = 10


def main() -> None:
    sampler = SamplerPlan.from_json(sys.stdin.read()).build(Clock())
    with suppress(OSError, AttributeError):  # without the right to it, jitter is higher, and status shows that
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    gc.freeze()  # a collection then has almost nothing to walk, and cannot delay a sample
    with suppress(BrokenPipeError):
        _stream(sampler, sys.stdout.fileno())


def _stream(sampler: Sampler, pipe: int) -> None:
    """Never waits for the reader: while the pipe is full, batches are dropped and the reader sees a gap."""
    os.set_blocking(pipe, False)
    unsent, dropped = b"", False
    while True:
        batch = sampler.next_batch()
        if unsent:
            dropped = True
        else:
            batch.loss = "processor too slow" if dropped else batch.loss
            unsent, dropped = batch.encode(), False
        with suppress(BlockingIOError):
            unsent = unsent[os.write(pipe, unsent) :]


if __name__ == "__main__":
    main()
