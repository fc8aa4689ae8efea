"""False alarms at default settings in simulated days full of nuisances.

    python -m benchmarks.impact_false_alarms [--days 7] [--channels 1]

Each day has its own background, and one detector runs through them all. Every hour brings glitches, microphone
spikes, steps, gaps, hum and motors; every day a shower and a spell of knocking. A drop or a knock is a real hit, so the
first few of a spell are reported as impacts before the pattern shows. They are counted apart.
"""

import argparse
import itertools
from collections import Counter

import numpy as np

from benchmarks import impact_nuisances as nuisances
from benchmarks.impact_scenes import RATE, SITES, Site, backgrounds, digitise
from firmware_models.impact import ImpactDetector, ImpactModel

_HOUR = 3600 * RATE
_SPELL = slice(600 * RATE, 2400 * RATE)
_RAIN_HOUR, _KNOCK_HOUR = 7, 15


def make_hour(site: Site, hour: int, channels: int, rng: np.random.Generator, added: Counter[str]) -> np.ndarray:
    samples = np.zeros((_HOUR, 4), np.float32, order="F")
    for index, (channel, turns) in enumerate(itertools.islice(backgrounds(site, 3600, rng), channels)):
        samples[:, index] = channel
        if index == channels - 1 and hour == _KNOCK_HOUR and site.gravity_g:
            added["knocks"] += nuisances.knock(samples[_SPELL], turns[_SPELL], rng)
    if hour == _RAIN_HOUR:
        added["drops"] += nuisances.rain(samples[_SPELL], rng)
    for nuisance, count in nuisances.PER_HOUR.items():
        added[nuisance.__name__] += count
        for start in rng.integers(0, _HOUR - nuisances.LONGEST_S * RATE, count):
            nuisance(samples[start:], rng)
    # Hours are made separately and do not join up, so a gap stands between them.
    samples[:10] = samples[:, channels:] = np.nan
    return digitise(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--channels", type=int, default=1, choices=(1, 3, 4))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    detector, rng = ImpactDetector(ImpactModel.load()), np.random.default_rng(args.seed)
    added: Counter[str] = Counter()
    counts: Counter[str] = Counter()
    for day, hour in itertools.product(range(args.days), range(24)):
        site = SITES[(day + 1) % len(SITES)]
        for finding in detector.feed(make_hour(site, hour, args.channels, rng, added)):
            spell = {_RAIN_HOUR: "rain", _KNOCK_HOUR: "knocking" if site.gravity_g else None}.get(hour)
            if spell and _SPELL.start <= finding.offset_s * RATE % _HOUR <= _SPELL.stop:
                counts[f"{finding.kind} events in {spell}"] += 1
            else:
                counts["false alarms"] += 1
                print(
                    f"day {day + 1} ({site.name}), {finding.offset_s % 86400:.1f} s: false {finding.kind}", flush=True
                )
    print("added:", ", ".join(f"{count:,} {name}" for name, count in added.items()))
    print(f"false alarms in {args.days} days on {args.channels} channels: {counts.pop('false alarms', 0)}")
    for name, count in sorted(counts.items()):
        print(f"{name}: {count}")


if __name__ == "__main__":
    main()
