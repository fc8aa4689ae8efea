"""The gain from adding channels, at default settings: real ball strikes in simulated backgrounds.

    python -m benchmarks.impact_channels

No recording has a strike on four channels, so each channel gets a different real strike at the same moment. The other
axes feel it at 0.6 of the rho on x, and the microphone at the same rho, 3 ms later.
"""

import itertools

import numpy as np

from benchmarks.impact_scenes import SITES, add_strikes, as_block, backgrounds, real_strikes, rho, spectrum
from benchmarks.impact_scoring import count_events
from firmware_models.impact import ImpactModel

RHOS = (6, 7, 8, 9, 10, 12)
SETS = {"x": (0,), "x, y, z": (0, 1, 2), "x, microphone": (0, 3), "all four": (0, 1, 2, 3), "microphone alone": (3,)}
_SHARES = (1.0, 0.6, 0.6, 1.0)
_DELAYS = (0, 0, 0, 3)
_STRIKES = 200


def main() -> None:
    strikes, model, rng = real_strikes(), ImpactModel.load(), np.random.default_rng(4)
    onsets = 10_000 + 3011 * np.arange(_STRIKES)
    sites = SITES[:3]
    counts = np.zeros((len(SETS), len(RHOS), 2))
    for site in sites:
        quiet = [samples for samples, _ in itertools.islice(backgrounds(site, 620, rng), 4)]
        chosen = [rng.permutation(strikes)[:_STRIKES] for _ in quiet]
        units = [some / rho(some, spectrum(samples))[:, None] for some, samples in zip(chosen, quiet, strict=True)]
        for column, strength in enumerate(RHOS):
            struck = [add_strikes(quiet[i], units[i] * strength * _SHARES[i], onsets + _DELAYS[i]) for i in range(4)]
            for row, kept in enumerate(SETS.values()):
                block = as_block(*(samples if index in kept else None for index, samples in enumerate(struck)))
                counts[row, column] += count_events(model, block, onsets)
    print(f"{'share found at rho on x':24}" + "".join(f"{strength:6}" for strength in RHOS) + "  other events")
    for name, (others, found) in zip(SETS, counts.transpose(0, 2, 1), strict=True):
        shares = found / (len(sites) * _STRIKES)
        print(f"{name:24}" + "".join(f"{share:6.2f}" for share in shares) + f"{others.sum():14.0f}")


if __name__ == "__main__":
    main()
