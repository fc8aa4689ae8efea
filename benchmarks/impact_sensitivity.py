"""The share of real ball strikes found against rho, on one axis, in simulated backgrounds unlike the training's.

    python -m benchmarks.impact_sensitivity [--hours 6] [--plot FILE]

"default" is the product as shipped, set for one false alarm a week. Every other row has its threshold set for no false
alarm in the same hours of that background, so those rows compare at an equal rate.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from benchmarks import impact_baselines as baselines
from benchmarks.impact_scenes import (
    RATE,
    SITES,
    Site,
    add_strikes,
    as_block,
    background,
    digitise,
    real_strikes,
    rho,
    spectrum,
)
from benchmarks.impact_scoring import accepted_evidence, best_near, count_events
from firmware_models.impact import ImpactModel

RHOS = (6, 7, 8, 9, 10, 12, 20, 45, 300, 3000)
_SPACING = 3011
_SETTLING = 10 * RATE
_PAPER_STRIKES = 100
_KNOWN_SHAPES = 4


@dataclass(frozen=True)
class Trial:
    quiet: np.ndarray
    density: np.ndarray
    strikes: np.ndarray

    def struck(
        self, strikes: np.ndarray, strength: float | np.ndarray, spacing: int = _SPACING
    ) -> tuple[np.ndarray, np.ndarray]:
        onsets = _SETTLING + spacing // 2 + spacing * np.arange(len(strikes))
        scaled = strikes * (strength / rho(strikes, self.density))[:, None]
        return add_strikes(self.quiet[: onsets[-1] + spacing], scaled, onsets), onsets


def product(trial: Trial, model: ImpactModel) -> dict[str, list[float]]:
    false_alarms, _ = count_events(model, as_block(digitise(trial.quiet)), np.empty(0))
    limit = accepted_evidence(model, as_block(digitise(trial.quiet)))[:, 1].max(initial=0)
    default, equal, surplus = [], [], 0
    for strength in RHOS:
        samples, onsets = trial.struck(trial.strikes, strength)
        others, found = count_events(model, as_block(samples), onsets)
        default.append(found / len(onsets))
        surplus += others
        equal.append(np.mean(best_near(accepted_evidence(model, as_block(samples)), onsets) > limit))
    print(f"  at default settings: {false_alarms} false alarms; {surplus} events beyond one for each strike")
    return {"bladewatch, default": default, "bladewatch": equal}


def by_statistic(trial: Trial, statistic: Callable[[np.ndarray], np.ndarray], strikes: np.ndarray) -> list[float]:
    limit = statistic(digitise(trial.quiet))[_SETTLING:-_SETTLING].max()
    shares = []
    for strength in RHOS:
        samples, onsets = trial.struck(strikes, strength)
        shares.append(np.mean(statistic(samples)[onsets[:, None] + np.arange(-100, 100)].max(axis=1) > limit))
    return shares


def known_shape(trial: Trial, taps: np.ndarray) -> list[float]:
    """A few of the strikes, each added many times and looked for with its own filter."""
    shares = []
    for strike in trial.strikes[:: -(-len(trial.strikes) // _KNOWN_SHAPES)]:
        shape = baselines.whiten(np.pad(strike, 100), taps)
        shares.append(
            by_statistic(
                trial,
                lambda samples, shape=shape: baselines.matched_filter(baselines.whiten(samples, taps), shape),
                np.tile(strike, (len(trial.strikes) // _KNOWN_SHAPES, 1)),
            )
        )
    return list(np.mean(shares, axis=0))


def paper(trial: Trial, rng: np.random.Generator) -> list[float]:
    """Trained on this very background, with other real strikes at rho 12 to 32."""

    def rows(strikes: np.ndarray, strength: float | np.ndarray) -> np.ndarray:
        samples, _ = trial.struck(strikes, strength, baselines.WINDOW_S * RATE)
        return baselines.paper_features(baselines.paper_windows(samples)[1 : len(strikes) + 1])

    quiet = baselines.paper_features(baselines.paper_windows(digitise(trial.quiet))[1:])
    struck = rows(trial.strikes[1::2], rng.uniform(12, 32, len(trial.strikes) // 2))
    svm = baselines.fit_paper_svm(np.vstack([struck, quiet[-len(struck) :]]), np.repeat([1, 0], len(struck)))
    limit = svm.decision_function(quiet).max()
    tested = trial.strikes[::2][:_PAPER_STRIKES]
    return [np.mean(svm.decision_function(rows(tested, strength)) > limit) for strength in RHOS]


def measure(site: Site, hours: int, model: ImpactModel, rng: np.random.Generator) -> dict[str, list[float]]:
    print(f"\n{site.name}, {hours} h")
    quiet, _ = background(site, hours * 3600, rng)
    trial = Trial(quiet, spectrum(quiet), real_strikes())
    taps = baselines.whitening_filter(trial.density)
    table = product(trial, model) | {
        "known-shape matched filter": known_shape(trial, taps),
        "ObsPy STA/LTA, whitened": by_statistic(
            trial, lambda x: baselines.sta_lta(baselines.whiten(x, taps)), trial.strikes
        ),
        "ObsPy STA/LTA": by_statistic(trial, lambda x: baselines.sta_lta(baselines.high_pass(x)), trial.strikes),
        "the paper's pipeline": paper(trial, rng),
    }
    show(table)
    return table


def show(table: dict[str, list[float]]) -> None:
    print(f"  {'share found at rho':28}" + "".join(f"{strength:6}" for strength in RHOS))
    for name, shares in table.items():
        print(f"  {name:28}" + "".join(f"{share:6.2f}" for share in shares), flush=True)


def plot(tables: dict[str, dict[str, list[float]]], path: str) -> None:
    figure = Figure(figsize=(11, 6), layout="constrained")
    for axes, (title, table) in zip(figure.subplots(2, 3, sharex=True, sharey=True).flat, tables.items(), strict=True):
        for name, shares in table.items():
            axes.semilogx(RHOS, shares, ".-", label=name, linewidth=2.2 if "default" in name else 1)
        axes.set_xticks([6, 8, 10, 20, 45], ["6", "8", "10", "20", "45"])
        axes.set(title=title, xlim=(5.7, 50))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.supxlabel("rho of real ball strikes added to a simulated background", fontsize="medium")
    figure.supylabel("Share found", fontsize="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=int, default=6, choices=range(1, 13))
    parser.add_argument("--plot")
    args = parser.parse_args()
    real_strikes()
    model, rng = ImpactModel.load(), np.random.default_rng(2021)
    tables = {site.name: measure(site, args.hours, model, rng) for site in SITES}
    mean = {name: list(np.mean([table[name] for table in tables.values()], axis=0)) for name in tables[SITES[0].name]}
    print("\nall backgrounds")
    show(mean)
    if args.plot:
        plot(tables | {"all backgrounds": mean}, args.plot)


if __name__ == "__main__":
    main()
