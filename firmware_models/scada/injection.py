"""Damage and de-rating written into healthy rows, for judging detectors where no real damage was recorded."""

import numpy as np

from firmware_models.scada.rows import Rows, wind_excess

EPISODE_ROWS = 36
ROWS_BETWEEN = 250


def place_episodes(producing: np.ndarray, *, rows: int = EPISODE_ROWS, shift: int = 0) -> np.ndarray:
    """For each row, the number of its episode, counting from 1; 0 outside. Only producing rows belong to one."""
    period = rows + ROWS_BETWEEN
    number, place = np.divmod(np.cumsum(producing) - 1 + shift, period)
    whole = (number + 1) * period <= producing.sum() + shift
    return np.where(producing & whole & (place >= ROWS_BETWEEN), number + 1, 0)


def inject_loss(rows: Rows, where: np.ndarray, loss: float) -> dict[str, np.ndarray]:
    """A rotor that has lost this share of its efficiency needs more wind for the same power, speed and pitch."""
    return {**rows, "wind_speed": rows["wind_speed"] * np.exp(wind_excess(loss) * where)}


def derate(rows: Rows, share: float, rated_kw: float) -> dict[str, np.ndarray]:
    """Limit the power to a share of rated by slowing the rotor, which leaves its aerodynamic state as it was."""
    scale = np.where(rows["power"] > share * rated_kw / 2, share, 1.0)
    speeds = {name: rows[name] * np.cbrt(scale) for name in ("wind_speed", "rotor_speed") if name in rows}
    return {**rows, **speeds, "power": rows["power"] * scale}


def raises(alarm: np.ndarray) -> np.ndarray:
    """The rows in which an alarm goes up."""
    return np.flatnonzero(np.diff(alarm.astype(int), prepend=0) > 0)


def catch_delays(alarm: np.ndarray, episodes: np.ndarray) -> list[int | None]:
    """For each episode, how many of its rows had passed when an alarm went up within it; None if none did."""
    raised_at, members = raises(alarm), np.flatnonzero(episodes)
    delays: list[int | None] = []
    for rows in np.split(members, np.flatnonzero(np.diff(episodes[members])) + 1) if len(members) else []:
        within = raised_at[(raised_at >= rows[0]) & (raised_at <= rows[-1])]
        delays.append(int(np.searchsorted(rows, within[0], "right")) if len(within) else None)
    return delays
