"""Verdicts as events, in words that an operator can act on."""

from agent.wire.events import Event
from firmware_models.flap.classifier import Verdict
from firmware_models.flap.states import DEGRADED, OFF, OFF_FAULT, ON, ON_FAULT, TRAVEL, UNKNOWN

#: Times below this, in 2001, count from the start of a recording and are no dates.
EARLIEST_DATE = 1e9

_MEANINGS = {
    **{state: f"gives about {travel:.0%} of its effect" for state, travel in TRAVEL.items()},
    OFF: "is off, as commanded",
    ON: "is on, as commanded",
    OFF_FAULT: "is out although commanded off",
    ON_FAULT: "does not deploy as commanded",
    DEGRADED: "gives only part of its effect",
    UNKNOWN: "cannot be judged",
}


def describe(verdict: Verdict) -> str:
    reason = f": {verdict.reason}" if verdict.reason else ""
    return f"Blade {verdict.blade}'s flap {_MEANINGS[verdict.state]}{reason}."


def flap_event(verdict: Verdict, time: float, *, simulated: bool, **extra: float) -> Event:
    data = {
        "message": describe(verdict),
        "blade": verdict.blade,
        "state": verdict.state,
        "confidence": round(verdict.confidence, 3),
        "method": verdict.method,
        "reason": verdict.reason or None,
    }
    return Event("flap", time, data | extra, simulated)


def alarm_event(verdict: Verdict, time: float, *, simulated: bool) -> Event:
    data = {
        "message": describe(verdict),
        "blade": verdict.blade,
        "flap_state": verdict.state,
        "confidence": round(verdict.confidence, 3),
    }
    return Event(f"flap/{verdict.blade}", time, data, simulated)
