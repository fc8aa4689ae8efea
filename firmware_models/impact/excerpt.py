"""One channel around a nominee: whitened with one filter, mended where samples are missing, scaled to its noise."""

from dataclasses import dataclass

import numpy as np

from firmware_models.impact.channel import Channel
from firmware_models.impact.filters import HighPass
from firmware_models.impact.whitening import ORDER, whitening_taps

BEFORE = 512
AFTER = 512
TEMPLATE = 256

_CELL = 16
_QUIET_BEFORE = slice(0, (BEFORE - 32) // _CELL)
_QUIET_AFTER = slice((BEFORE + 80) // _CELL, None)
_NEAR_CELLS = 8
_FEWEST_CELLS = 6
_LOUDEST_CELL = 3.0  # times the median; another strike or a glitch nearby must not count as noise
_LOPSIDED = np.log(1.8)
_HELD = 6  # equal samples in a row; a logger fills a dropout so
_MOST_HOLES = 96
_LEAST_FAULT = 0.008  # g or volts, twice a sensor's own noise; less on a quieter one
_PLAIN_FAULT = 1.5  # times the background's rms
_BANDS = 8
_BAND_CENTRES = (np.arange(_BANDS) + 0.5) * (BEFORE + AFTER) / 2 / _BANDS


@dataclass(frozen=True, eq=False)
class Excerpt:
    """BEFORE + AFTER samples. `white` is whitened to the noise around the nominee, and is 0 where nothing is known.

    `steady` is whitened to the noise before it alone, which a hard hit's ringing does not disturb: it is for measuring.

    A step in the raw signal that takes the shape `step` in `white` is `high_passed_step` in `high_passed`.
    As multiples of it, `least_fault` is the smallest fault worth fearing, and `plain_fault` the smallest that
    shows unwhitened.
    """

    raw: np.ndarray
    high_passed: np.ndarray
    white: np.ndarray
    steady: np.ndarray
    step: np.ndarray
    high_passed_step: np.ndarray
    least_fault: float
    plain_fault: float


def cut_excerpt(channel: Channel, position: int) -> Excerpt | None:
    """None if the channel was dead or still learning there."""
    taps = channel.taps_at(position)
    raw = channel.raw.read(position - BEFORE - ORDER, position + AFTER)
    high_passed = channel.high_passed.read(position - BEFORE - ORDER, position + AFTER)
    holes = np.flatnonzero(np.isnan(raw) & ~np.isnan(high_passed)) - ORDER
    if taps is None or len(holes) > _MOST_HOLES:
        return None
    trusted = np.where(_dropouts(raw), np.nan, high_passed.astype(float))
    gains = np.abs(np.fft.rfft(taps, BEFORE + AFTER)) ** 2
    white, step = _whiten(trusted, holes, taps, channel.high_pass)
    power, lopsided = _noise_power(white)
    steady = white / np.sqrt(_power_before(white) or power or np.nan)
    if (colour := _colour(white)) is not None:
        # Where a sound starts or stops, its bands are turned down and none is turned up, so its edge stays small.
        colour = np.maximum(colour / colour.mean(), 1) if lopsided else colour
        white, step = _whiten(trusted, holes, whitening_taps(np.fft.irfft(colour / gains)), channel.high_pass)
        power = power if lopsided else _noise_power(white)[0]
    noise = np.sqrt(power)
    if not noise > 0:
        return None
    white[np.isnan(white)] = steady[np.isnan(steady)] = 0
    least = min(_LEAST_FAULT / noise, 2 / np.sqrt(np.sort(gains)[len(gains) // 2]))
    high_passed_step = channel.high_pass.step_response(TEMPLATE) * noise
    plain = _PLAIN_FAULT * np.sqrt(np.mean(1 / gains))
    return Excerpt(raw[ORDER:], high_passed[ORDER:], white / noise, steady, step, high_passed_step, least, plain)


def _whiten(
    samples: np.ndarray, holes: np.ndarray, taps: np.ndarray, high_pass: HighPass
) -> tuple[np.ndarray, np.ndarray]:
    white = np.convolve(samples, taps, "valid")
    step = np.convolve(high_pass.step_response(TEMPLATE), taps)[:TEMPLATE]
    if len(holes) or np.isnan(white.sum()):
        _mend(white, holes, step, high_pass.pole)
    return white, step


def _colour(white: np.ndarray) -> np.ndarray | None:
    """The spectrum of the noise around the nominee, as far as it surely differs from flat; None if it does not.

    Gusts and the swell of each turn come faster than the whitening filter follows. The bands' levels are shrunk
    toward their mean by James and Stein's rule, so steady noise pays nothing for the correction.
    """
    cells = white.reshape(-1, _CELL)
    powers = np.square(cells).sum(axis=1)
    quiet = np.zeros(len(cells), bool)
    for side in (_QUIET_BEFORE, _QUIET_AFTER):
        known = np.sort(powers[side][powers[side] > 0])
        quiet[side] = len(known) and powers[side] <= _LOUDEST_CELL * known[len(known) // 2]
    if np.count_nonzero(quiet) < 2 * _FEWEST_CELLS:
        return None
    spectrum = np.abs(np.fft.rfft(np.where(quiet[:, None], cells, 0).ravel())) ** 2
    levels = np.log(spectrum[1:].reshape(_BANDS, -1).sum(axis=1))
    levels -= levels.sum() / _BANDS
    by_chance = (_BANDS - 1) * 2 * _BANDS / (_CELL * np.count_nonzero(quiet))
    if levels @ levels <= by_chance:
        return None
    return np.exp(np.interp(np.arange(len(spectrum)), _BAND_CENTRES, levels * (1 - by_chance / (levels @ levels))))


def _dropouts(raw: np.ndarray) -> np.ndarray:
    """Runs of zeros or of a held value, in a signal that is otherwise never still. Clipping is not one."""
    same = raw[1:] == raw[:-1]
    if np.count_nonzero(same) < _HELD - 1:
        return np.zeros(len(raw), bool)
    starts = np.convolve(same, np.ones(_HELD - 1), "valid") == _HELD - 1
    values = raw[: len(starts)]
    at_rail = ((values == np.fmax.reduce(raw)) | (values == np.fmin.reduce(raw))) & (values != 0)
    runs = np.convolve(starts & ~at_rail, np.ones(_HELD, bool))
    return runs & (np.mean(same & ~runs[1:]) < 0.2)


def _mend(white: np.ndarray, holes: np.ndarray, step: np.ndarray, pole: complex) -> None:
    """Take out, by least squares, the error of each bridged hole and the high-pass's settling after each gap."""
    known = ~np.isnan(white)
    glitch = np.diff(step, prepend=0)
    settling = pole ** np.arange(len(white))
    shapes = [(place, glitch) for place in holes]
    for resumed in np.flatnonzero(known[1:] & ~known[:-1]) + 1:
        shapes += [(resumed, settling.real), (resumed, settling.imag)]
    if not shapes:
        return
    basis = np.zeros((len(shapes), ORDER + 2 * len(white)))
    for row, (place, shape) in zip(basis, shapes, strict=True):
        row[ORDER + place : ORDER + place + len(shape)] = shape / np.linalg.norm(shape)
    basis = basis[:, ORDER : ORDER + len(white)][:, known]
    gram = basis @ basis.T + 1e-9 * np.eye(len(basis))
    white[known] -= np.linalg.solve(gram, basis @ white[known]) @ basis


def _noise_cells(white: np.ndarray, side: slice) -> np.ndarray:
    """The power of each known cell on one side, nearest first; none if they are too few to trust."""
    cells = np.square(white.reshape(-1, _CELL)[side]).sum(axis=1)[:: 1 if side.start else -1] / _CELL
    cells = cells[cells > 0]
    if len(cells) < _FEWEST_CELLS:
        return cells[:0]
    return np.minimum(cells, _LOUDEST_CELL * np.sort(cells)[len(cells) // 2])


def _power_before(white: np.ndarray) -> float:
    cells = _noise_cells(white, _QUIET_BEFORE)
    return float(cells.sum() / max(len(cells), 1))


def _noise_power(white: np.ndarray) -> tuple[float, bool]:
    """The mean power around the nominee, or that of a part that is surely louder, and whether the sides differ."""
    sides = [side for part in (_QUIET_BEFORE, _QUIET_AFTER) if len(side := _noise_cells(white, part))]
    if not sides:
        return np.nan, False
    parts = [*sides, *(side[:_NEAR_CELLS] for side in sides)]
    surely = max(part.sum() / len(part) / (1 + 3 * np.sqrt(2 / (_CELL * len(part)))) for part in parts)
    lopsided = bool(abs(np.log(sides[0].sum() * len(sides[-1]) / (sides[-1].sum() * len(sides[0])))) > _LOPSIDED)
    return float(max(np.concatenate(sides).mean(), surely)), lopsided
