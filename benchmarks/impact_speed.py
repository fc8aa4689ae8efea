"""The CPU time and memory of `impact scan`, start-up included, beside PyWavelets; and the live detector's load.

    python -m benchmarks.impact_speed

PyWavelets is timed at its quickest (a real wavelet, by FFT, on float32, in pieces that fit the cache) and at its
default method, without its import. Times are the least of a few runs.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pywt

from benchmarks.impact_scenes import RATE, SITES, background, digitise
from drivers.recording import encode_wav
from drivers.sim.blade import SimulatedBlade
from firmware_models.impact import ImpactDetector, ImpactModel

_HOURS = 2
_RUNS = 3
_PIECE = 15_000
# A child's peak memory would include that of the process it was forked from, so a small one starts it.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


def scan(samples: np.ndarray) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording.wav"
        path.write_bytes(encode_wav(samples, RATE))
        command = [
            sys.executable,
            "-c",
            _LAUNCHER,
            sys.executable,
            "-m",
            "agent",
            "impact",
            "scan",
            str(path),
            "--json",
        ]
        runs = [subprocess.run(command, check=True, capture_output=True).stdout.split() for _ in range(_RUNS)]
    return min((float(seconds), float(megabytes)) for seconds, megabytes in runs)


def pywavelets(samples: np.ndarray, method: str) -> float:
    started = time.process_time()
    for start in range(0, len(samples), _PIECE):
        pywt.cwt(samples[start : start + _PIECE], np.arange(1, 65), "morl", method=method)
    return time.process_time() - started


def live_share() -> float:
    """Of one core, for four channels in blocks of 100 ms with a strike every 5 s."""
    samples, detector = SimulatedBlade(impact_every_s=5).read(600 * RATE), ImpactDetector(ImpactModel.load())
    started = time.process_time()
    for block in samples.reshape(-1, RATE // 10, 4):
        detector.feed(block)
    return (time.process_time() - started) / 600


def main() -> None:
    rng = np.random.default_rng(0)
    recordings = {site.name: digitise(background(site, _HOURS * 3600, rng)[0]) for site in SITES[:3]}
    last = recordings[SITES[2].name]
    quickest, default = pywavelets(last, "fft"), pywavelets(last, "conv")
    print(f"PyWavelets, 64 scales of {_HOURS} h at 1 kHz: {quickest:.1f} s at its quickest, {default:.1f} s by default")
    for name, samples in recordings.items():
        seconds, megabytes = scan(samples)
        ratios = f"1/{quickest / seconds:.1f} and 1/{default / seconds:.1f} of those"
        print(f"impact scan, {name}: {seconds:.2f} s, {ratios}; {megabytes:.0f} MB")
    for hours, samples in ((0.25, last[: 900 * RATE]), (4 * _HOURS, np.tile(last, 4))):
        print("impact scan of {} h: {:.2f} s; {:.0f} MB".format(hours, *scan(samples)))
    print(f"live, four channels: {live_share():.2%} of a core")


if __name__ == "__main__":
    main()
