"""From windows to each blade's state. Files and the live monitor both run this."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtri

from firmware_models.flap import check
from firmware_models.flap.features import Steady, blade_features, steady_part
from firmware_models.flap.memory import Memory
from firmware_models.flap.model import FlapModel, Forest
from firmware_models.flap.pooling import Pool
from firmware_models.flap.screening import Unusable, screen
from firmware_models.flap.states import (
    HEALTHY,
    OFF,
    OFF_FAULT,
    ON,
    ON_FAULT,
    POSITION,
    UNKNOWN,
    Detail,
    at_detail,
    is_commanded,
    wind_range_of,
)
from firmware_models.flap.turns import MIN_TURNS, Turns, average_turns
from firmware_models.flap.windows import BLADES, WINDOW_S, Window

#: Blades that agree are all sound or have all failed alike; without a check nothing tells which.
UNVERIFIED_CONFIDENCE = 0.6
#: The chance of a fault from which a window counts toward an alarm.
SURE_FAULT = 0.98
#: How long a passed check vouches for the flaps. A failed one stands until the next.
CHECK_VALID_S = 7 * 86400.0

_LIKELY_STUCK = 0.9
# Gauge errors as shares of the load.
_NOTABLE_DOUBT, _LIGHT_LOAD_DOUBT = 0.005, 0.03
_UNVERIFIED = "the blades agree, but only a check can show that they have not all failed alike"
# Evenly spread normal deviates for each blade, after a row of zeros: trial values of the gauges' errors.
_TRIALS = np.vstack([np.zeros(3), ndtri(((np.arange(127)[:, None] * [1, 24, 35]) % 127 + 0.5) / 127)])


@dataclass(frozen=True)
class Verdict:
    """`fault_chance` is that of all the faulty states together. `reason` explains `unknown`, or qualifies a state."""

    blade: int
    state: str
    confidence: float = 0.0
    fault_chance: float = 0.0
    method: Literal["forest", "check", "none"] = "none"
    reason: str = ""
    sensor_fault: bool = False


class FlapClassifier:
    """Give it windows in time order: it carries the gauge baseline and the last check from one to the next.

    `flap_effect` is the share that a sound flap adds to the mean flapwise moment, if not the model's own.
    """

    def __init__(
        self,
        model: FlapModel,
        *,
        memory: Memory | None = None,
        detail: Detail = "detailed",
        flap_effect: float | None = None,
    ) -> None:
        self.model = model
        self.memory = memory or Memory()
        self._detail = detail
        self._flap_effect = flap_effect
        self._check_windows: deque[check.CheckWindow] = deque(maxlen=check.MAX_WINDOWS)
        self._pool = Pool()

    def classify(self, window: Window) -> list[Verdict]:
        self._pass_time(window["time"])
        try:
            return self._judge(screen(window))
        except Unusable as problem:
            self._break_sequence()
            return _unknown(problem)

    def _break_sequence(self) -> None:
        self._check_windows.clear()
        self._pool.clear()

    @property
    def _effect_ratio(self) -> float:
        return self._flap_effect / self.model.effect if self._flap_effect else 1.0

    def _pass_time(self, time: np.ndarray) -> None:
        """Ages are counted up, never taken from dates, so a clock that is set back cannot make anything fresh."""
        memory = self.memory
        start = float(time[0]) if len(time) else memory.time
        elapsed = max(start - memory.time, WINDOW_S) if start is not None and memory.time is not None else WINDOW_S
        if elapsed > 2 * WINDOW_S:
            self._break_sequence()
        self.memory = replace(
            memory, baseline=memory.baseline.aged(elapsed), check_age_s=memory.check_age_s + elapsed, time=start
        )

    def _judge(self, window: Window) -> list[Verdict]:
        measured = average_turns(window)
        turns = self.memory.baseline.corrected(measured)
        wind = window["wind_speed"].mean()
        forest = self.model.forest(wind_range_of(wind))
        forest.admit(wind=wind, pitch=window["pitch"].mean())
        result = self._follow_check(turns, forest)
        try:
            verdicts = self._by_forest(self._pool.add(steady_part(window, turns)), forest)
        except Unusable as problem:
            if problem.sensor_fault or result is None:
                raise
            self._pool.clear()
            verdicts = _unknown(problem)
        if result is not None:
            verdicts = [self._by_check(verdict, result, turns) for verdict in verdicts]
        if not any(verdict.state == OFF_FAULT and verdict.fault_chance > _LIKELY_STUCK for verdict in verdicts):
            free = result is not None and all(travel is not None and travel.state == ON for travel in result.travels)
            self.memory = replace(self.memory, baseline=self.memory.baseline.learned(measured, flaps_seen_moving=free))
        return verdicts

    def _follow_check(self, turns: Turns, forest: Forest) -> check.CheckResult | None:
        """What the check has shown so far, if this window is part of one."""
        if len(turns) < MIN_TURNS or turns.flapwise.mean() <= 0:
            return None
        singled_out = check.singles_out_a_flap(turns)
        if not singled_out:
            self._check_windows.clear()
        # A window without a check stays as the reference for one that starts in the next.
        self._check_windows.append(check.CheckWindow(turns, forest.effect * self._effect_ratio, forest.effect_error))
        if not singled_out:
            return None
        result = check.measure_travel(self._check_windows)
        travels = [travel for travel in result.travels if travel is not None]
        if len(travels) == len(BLADES):
            self.memory = replace(self.memory, best_travel=check.best_travel(travels), check_age_s=0.0)
        return result if travels else None

    def _by_check(self, verdict: Verdict, result: check.CheckResult, turns: Turns) -> Verdict:
        index = verdict.blade - 1
        travel = result.travels[index]
        if travel is None or (verdict.state != UNKNOWN and not turns.commands[:, index].any()):
            return verdict
        chances, state = travel.chances(), travel.state
        if state == ON_FAULT and result.resting[index] > 0.5:
            chances[OFF_FAULT], state = chances.pop(ON_FAULT), OFF_FAULT
        reason = f"in a check it gave {max(travel.share, 0):.0%} of a sound flap's effect"
        return self._verdict(verdict.blade, state, chances, "check", reason)

    def _by_forest(self, steady: Steady, forest: Forest) -> list[Verdict]:
        """The state comes from the gauges as corrected, and its confidence from all that they might really read."""
        turns = steady.turns
        short = turns.noise() * np.sqrt(max(1 / len(turns) - 1 / turns.made, 0))
        doubt = self.memory.baseline.doubt(turns)
        trials = steady.levels + _TRIALS * np.hypot(doubt, short)
        features = blade_features(steady, trials, effect_ratio=self._effect_ratio)
        forest.admit(log_load=features["log_load"])
        _admit_gaps(forest, features["gap_to_mean"], doubt / steady.levels.max())
        votes = forest.chances(features)
        states = [forest.states[best] for best in votes[0].argmax(axis=1)]
        verdicts = [
            self._verdict(blade, state, dict(zip(forest.states, chances.tolist(), strict=True)), "forest")
            for blade, state, chances in zip(BLADES, states, votes[1:].mean(axis=0), strict=True)
        ]
        if doubt > _NOTABLE_DOUBT * turns.flapwise.mean():
            verdicts = [_with_gauge_doubt(verdict) for verdict in verdicts]
        # The blades cannot have failed alike if they are a whole flap apart, or apart under different commands.
        span = np.ptp([POSITION.get(state, 0.5) for state in states])
        if span == 1 or (span > 0 and len(set(steady.commands)) > 1):
            return verdicts
        return [self._with_last_check(verdict, state) for verdict, state in zip(verdicts, states, strict=True)]

    def _with_last_check(self, verdict: Verdict, state: str) -> Verdict:
        """The forest only compares the blades; the last check tells how the best of them does."""
        best = self.memory.best_travel
        if best is not None and state == OFF and best.state == ON_FAULT:
            reason = "no flap moved in the last check, and the loads cannot show whether they are stuck out or in"
            return Verdict(verdict.blade, OFF_FAULT, 0.5, 1 - best.chances()[ON], "check", reason)
        if best is not None and is_commanded(state) and POSITION[best.state] < POSITION.get(state, 0.5):
            reason = f"in the last check the best flap gave {max(best.share, 0):.0%} of a sound one's effect"
            return self._verdict(verdict.blade, best.state, best.chances(), "check", reason)
        if state not in HEALTHY:
            return verdict
        if best is None or self.memory.check_age_s > CHECK_VALID_S:
            return replace(verdict, confidence=min(verdict.confidence, UNVERIFIED_CONFIDENCE), reason=_UNVERIFIED)
        vouched = best.chances()[ON] if state == ON else 1 - best.chances()[ON_FAULT]
        return replace(verdict, confidence=verdict.confidence * vouched)

    def _verdict(
        self, blade: int, state: str, chances: Mapping[str, float], method: Literal["forest", "check"], reason: str = ""
    ) -> Verdict:
        state = at_detail(state, self._detail)
        confidence = sum(chance for name, chance in chances.items() if at_detail(name, self._detail) == state)
        fault_chance = sum(chance for name, chance in chances.items() if name not in HEALTHY)
        return Verdict(blade, state, min(confidence, 1.0), min(fault_chance, 1.0), method, reason)


def _admit_gaps(forest: Forest, gaps: np.ndarray, doubt: float) -> None:
    """No flap sets the blades so far apart. A failed gauge does, and at a light load so does an ordinary offset."""
    if forest.outside("gap_to_mean", gaps[0]).any() and doubt < _LIGHT_LOAD_DOUBT:
        reason = "the blades' flapwise moments differ by more than a flap explains; check the gauges and the flaps"
        raise Unusable(reason, sensor_fault=True)
    forest.admit(gap_to_mean=gaps[0])


def _with_gauge_doubt(verdict: Verdict) -> Verdict:
    if verdict.state in HEALTHY or verdict.fault_chance >= SURE_FAULT:
        return verdict
    return replace(verdict, reason="the gauges' baseline is not well known here, so it may be their error")


def _unknown(problem: Unusable) -> list[Verdict]:
    return [Verdict(blade, UNKNOWN, reason=str(problem), sensor_fault=problem.sensor_fault) for blade in BLADES]
