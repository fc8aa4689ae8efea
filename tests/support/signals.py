"""Known signals for the simulated chips."""

import itertools

import numpy as np

from drivers.sim.feed import Feed

TONES_HZ = np.array([7.0, 11.0, 13.0, 17.0])


def tones(times):
    """A different tone on each of the four channels, so that a swapped axis or a wrong time shows."""
    return np.sin(2 * np.pi * TONES_HZ * np.asarray(times)[:, None] + 0.3)


def tone_feed(gain=1.0):
    def open_at(index):
        return index, (gain * tones((start + np.arange(500)) / 1000) for start in itertools.count(index, 500))

    return Feed(open_at, 1000, 0.0)


def times_of(batch):
    return batch.start_s + np.arange(len(batch.samples)) * batch.period_s


def sample_until(sampler, clock, end_s):
    batches = []
    while clock.now < end_s:
        batches.append(sampler.next_batch())
    return batches
