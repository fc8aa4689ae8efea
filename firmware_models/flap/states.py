"""The flap states, levels of detail and wind ranges of Gamberini and Abdallah (2024)."""

from typing import Literal, NamedTuple

OFF, OFF_FAULT = "AF_Off", "AF_Off_Fault"
ON, ON_FAULT, DEGRADED = "AF_On", "AF_On_Fault", "AF_On_Degr"
UNKNOWN = "unknown"
HEALTHY = (OFF, ON)

#: The share of its full effect that a flap has on the loads when commanded on.
TRAVEL = {ON_FAULT: 0.0, "AF_On_25pc": 0.25, "AF_On_50pc": 0.5, "AF_On_75pc": 0.75, ON: 1.0}
#: The seven states, each with that share.
POSITION = {OFF: 0.0, OFF_FAULT: 1.0, **TRAVEL}
#: What a run may be labelled with.
LABELS = (*POSITION, DEGRADED)

#: The weakest and strongest flaps that may be stated, as shares of the mean flapwise moment.
FLAP_EFFECTS = (0.02, 0.3)

Detail = Literal["primary", "degraded", "detailed"]


class WindRange(NamedTuple):
    """Mean wind, m/s."""

    low: float
    high: float


WIND_RANGES = {
    "before_start_up": WindRange(1.0, 3.5),
    "below_rated": WindRange(3.5, 9.5),
    "around_rated": WindRange(9.5, 16.5),
    "above_rated": WindRange(16.5, 25.0),
}


def is_commanded(state: str) -> bool:
    return state.startswith(ON)


def at_detail(state: str, detail: Detail) -> str:
    """`degraded` merges the three partial states into one; `primary` counts them as a failure to deploy."""
    if detail == "detailed" or not (state == DEGRADED or 0 < TRAVEL.get(state, 0) < 1):
        return state
    return DEGRADED if detail == "degraded" else ON_FAULT


def wind_range_of(wind: float) -> str:
    """The nearest range; each forest has its own limits for winds beyond them all."""
    return next((name for name, limits in WIND_RANGES.items() if wind < limits.high), "above_rated")
