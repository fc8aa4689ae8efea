"""From windows to each blade's state. Files and the live monitor both run this."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from firmware_models.flap import check, gauge_doubt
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
#: How long a passed check vouches for the flaps. A failed one stands until the next.
CHECK_VALID_S = 7 * 86400.0

_SURELY_STUCK = 0.98
# In less wind than this a flap's share of the load depends on the make, by about this much.
_NEAR_CALM, _NEAR_CALM_EFFECT_ERROR = 1.8, 0.3
_UNVERIFIED = "the blades agree, but only a check can show that they have not all failed alike"
_UNCORRECTED = "the difference may be gauge error, until a check or some time with the flaps off sets a baseline"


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
        result = self._follow_check(turns, forest, wind)
        try:
            verdicts = self._by_forest(self._pool.add(steady_part(window, turns)), forest)
        except Unusable as problem:
            if problem.sensor_fault or result is None:
                raise
            self._pool.clear()
            verdicts = _unknown(problem)
        if result is not None:
            verdicts = [self._by_check(verdict, result, turns) for verdict in verdicts]
        if not any(verdict.state == OFF_FAULT and verdict.fault_chance > _SURELY_STUCK for verdict in verdicts):
            free = result is not None and all(travel is not None and travel.state == ON for travel in result.travels)
            self.memory = replace(self.memory, baseline=self.memory.baseline.learned(measured, flaps_seen_moving=free))
        return verdicts

    def _follow_check(self, turns: Turns, forest: Forest, wind: float) -> check.CheckResult | None:
        """What the check has shown so far, if this window is part of one."""
        if len(turns) < MIN_TURNS or turns.flapwise.mean() <= 0:
            return None
        singled_out = check.singles_out_a_flap(turns)
        if not singled_out:
            self._check_windows.clear()
        error = max(forest.effect_error, _NEAR_CALM_EFFECT_ERROR) if wind < _NEAR_CALM else forest.effect_error
        # A window without a check stays as the reference for one that starts in the next.
        self._check_windows.append(check.CheckWindow(turns, forest.effect * self._effect_ratio, error))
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
        features, doubt = self._trial_features(steady)
        forest.admit(log_load=features["log_load"])
        gauge_doubt.admit_gaps(forest, features["gap_to_mean"][0], doubt)
        votes = forest.chances(features)
        states = [forest.states[best] for best in votes[0].argmax(axis=1)]
        in_service, verdicts = len(set(steady.commands)) == 1, []
        for index, evidence in enumerate(gauge_doubt.weigh(features, doubt)):
            chances = dict(zip(forest.states, votes[1:, index].mean(axis=0).tolist(), strict=True))
            verdict = self._verdict(BLADES[index], states[index], chances, "forest")
            verdicts.append(_weighed(verdict, evidence, in_service=in_service))
            if verdicts[-1].state == UNKNOWN:
                states[index] = HEALTHY[is_commanded(states[index])]  # not shown to differ from the others
        # The blades cannot have failed alike if they are a whole flap apart, or apart under different commands.
        span = np.ptp([POSITION.get(state, 0.5) for state in states])
        if span == 1 or (span > 0 and not in_service):
            return verdicts
        return [self._with_last_check(verdict, state) for verdict, state in zip(verdicts, states, strict=True)]

    def _trial_features(self, steady: Steady) -> tuple[dict[str, np.ndarray], float]:
        """Features for each trial of the gauges' errors, and the size of those errors on the features' scale."""
        turns = steady.turns
        doubt = self.memory.baseline.doubt(turns)
        # The forest was trained on whole windows; this is the further blur of one with holes.
        short = turns.noise() * np.sqrt(max(1 / len(turns) - 1 / turns.made, 0))
        trials = steady.levels + gauge_doubt.TRIALS * np.hypot(doubt, short)
        load = max(float(np.median(steady.levels)), 1e-3)
        return blade_features(steady, trials, effect_ratio=self._effect_ratio), doubt / (load * self._effect_ratio)

    def _with_last_check(self, verdict: Verdict, state: str) -> Verdict:
        """The forest only compares the blades; the last check tells how the best of them does."""
        best = self.memory.best_travel
        if best is not None and state == OFF and best.state == ON_FAULT:
            reason = "no flap moved in the last check, and the loads cannot show whether they are stuck out or in"
            return Verdict(verdict.blade, OFF_FAULT, 0.5, 1 - best.chances()[ON], "check", reason)
        if best is not None and is_commanded(state) and POSITION[best.state] < POSITION.get(state, 0.5):
            reason = f"in the last check the best flap gave {max(best.share, 0):.0%} of a sound one's effect"
            return self._verdict(verdict.blade, best.state, best.chances(), "check", reason)
        if verdict.state not in HEALTHY:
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


def _weighed(verdict: Verdict, evidence: gauge_doubt.Evidence, *, in_service: bool) -> Verdict:
    """Under unequal commands someone is trying a flap, and is better served by the likeliest state than by none."""
    if verdict.state in HEALTHY:
        return verdict
    verdict = replace(verdict, fault_chance=min(verdict.fault_chance, evidence.fault_chance))
    if not evidence.within_gauge_error:
        return verdict
    if in_service:
        return Verdict(verdict.blade, UNKNOWN, reason=_UNCORRECTED)
    return replace(verdict, confidence=min(verdict.confidence, 0.5), reason=_UNCORRECTED)


def _unknown(problem: Unusable) -> list[Verdict]:
    return [Verdict(blade, UNKNOWN, reason=str(problem), sensor_fault=problem.sensor_fault) for blade in BLADES]
