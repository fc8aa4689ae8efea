"""A picture of a scan: the whole recording, and the strongest impacts with their scalograms and TMI."""

import heapq
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from agent.errors import UsageError
from firmware_models.impact import CHANNELS, Episode, Finding, Impact, Knock
from firmware_models.wavelets import scalogram

_FORMATS = (".png", ".svg", ".pdf")
_MOST_BINS = 4000
_MOST_MARKS = 20_000
_SHOWN = 4
_FIRST_BIN = 32


class ScanPlot:
    """Gathers what it draws in bounded memory: the overview's bins double in length as the recording grows."""

    def __init__(self, name: str, rate_hz: float, path: Path) -> None:
        if path.suffix.lower() not in _FORMATS or not path.parent.is_dir():
            raise UsageError(f"{path}: --plot needs a file in an existing folder, ending in {', '.join(_FORMATS)}")
        self._name, self._rate_hz, self._path = Path(name).name, rate_hz, path
        self._bin = _FIRST_BIN
        self._swings = np.full((_MOST_BINS, len(CHANNELS)), np.nan, np.float32)
        self._rest = np.empty((0, len(CHANNELS)), np.float32)
        self._binned = 0
        self._marks: list[tuple[float, float]] = []
        self._patterns: list[Episode | Knock] = []
        self._strongest: list[Impact] = []

    def add(self, block: np.ndarray, findings: list[Finding]) -> None:
        self._add_samples(block)
        impacts = [finding for finding in findings if isinstance(finding, Impact)]
        self._marks += [(impact.offset_s, impact.strength) for impact in impacts][: _MOST_MARKS - len(self._marks)]
        self._patterns += [finding for finding in findings if not isinstance(finding, Impact)]
        self._strongest = heapq.nlargest(_SHOWN, self._strongest + impacts, key=lambda impact: impact.strength)

    def save(self) -> None:
        figure = Figure(figsize=(12, 9 if self._strongest else 4.5), layout="constrained")
        parts = np.ravel(figure.subfigures(2 if self._strongest else 1, squeeze=False))
        parts[0].suptitle(self._name, parse_math=False)
        signal, found = parts[0].subplots(2, sharex=True)
        self._draw_signal(signal)
        self._draw_findings(found)
        if self._strongest:
            _draw_impacts(parts[1], sorted(self._strongest, key=lambda impact: impact.offset_s))
        figure.savefig(self._path, dpi=90)

    def _add_samples(self, block: np.ndarray) -> None:
        samples = np.concatenate([self._rest, block])
        whole = len(samples) // _FIRST_BIN * _FIRST_BIN
        cells, self._rest = samples[:whole].reshape(-1, _FIRST_BIN, len(CHANNELS)), samples[whole:]
        while self._binned + whole > self._bin * _MOST_BINS:
            halved = np.fmax(self._swings[::2], self._swings[1::2])
            self._swings, self._bin = np.concatenate([halved, np.full_like(halved, np.nan)]), 2 * self._bin
        with np.errstate(invalid="ignore"):
            swings = np.fmax.reduce(cells, axis=1) - np.fmin.reduce(cells, axis=1)
        np.fmax.at(self._swings, (self._binned + np.arange(len(cells)) * _FIRST_BIN) // self._bin, swings)
        self._binned += whole

    def _draw_signal(self, axes: Axes) -> None:
        times = (np.arange(_MOST_BINS) + 0.5) * self._bin / self._rate_hz
        for index, (name, swings) in enumerate(zip(CHANNELS, self._swings.T, strict=True)):
            if (swings > 0).any():
                shown = np.where(swings > 0, swings, np.nan)
                axes.semilogy(times, shown, f"C{index}", linewidth=0.6, label=name, zorder=9 - index)
        axes.set(ylabel="Peak to peak (g or V)", xlim=(0, self._binned / self._rate_hz))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    def _draw_findings(self, axes: Axes) -> None:
        axes.semilogy(*np.reshape(self._marks, (-1, 2)).T, "o", color="C3", markersize=4, label="impact")
        for pattern in self._patterns:
            if isinstance(pattern, Knock):
                axes.axvline(pattern.offset_s, color="C4", label="knock")
            elif pattern.phase == "ended":
                axes.axvspan(pattern.offset_s - pattern.duration_s, pattern.offset_s, alpha=0.2, label="rain")
        highest = max([50, *(strength for _, strength in self._marks)])
        axes.set(xlabel="Time (s)", ylabel="Strength (rho)", ylim=(4, 2 * highest))
        handles, labels = axes.get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        axes.legend(once.values(), once.keys(), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_impacts(part: SubFigure, impacts: list[Impact]) -> None:
    grid = part.subplots(3, max(len(impacts), 2), sharex=True)
    for impact, (wave, picture, tmi) in zip(impacts, grid.T, strict=False):
        waveform = impact.waveform
        name = max(impact.channels, key=lambda seen: (seen != "mic", np.nanmax(np.abs(waveform.channels[seen]))))
        samples = np.nan_to_num(waveform.channels[name])
        ms = (np.arange(len(samples)) - waveform.onset_index) / waveform.rate_hz * 1000
        hz, power = scalogram(samples, waveform.rate_hz, scales=48)
        wave.plot(ms, samples, linewidth=0.8)
        wave.set_title(f"{impact.offset_s:.3f} s on {name}, rho {impact.strength:.0f}", fontsize="medium")
        picture.pcolormesh(ms, hz, np.sqrt(power), rasterized=True)
        tmi.plot(ms, power.sum(axis=0), linewidth=0.8)
        tmi.set_xlabel("ms from onset")
    for axes, label in zip(grid[:, 0], ("g or V", "Hz", "TMI"), strict=True):
        axes.set_ylabel(label)
    for axes in grid[:, len(impacts) :].flat:
        axes.set_visible(False)
