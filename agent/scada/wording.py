"""What the operator is told about each alarm."""

import math

from firmware_models.scada.rows import RowState

_FAULTS = {
    RowState.SENSOR_MISSING: "is missing; check the sensor and its tag",
    RowState.SENSOR_IMPLAUSIBLE: "is impossible or contradicts the power; check the sensor, its unit, and for ice",
    RowState.SENSOR_FROZEN: "is frozen at one value; check the sensor and its logger",
    RowState.SENSOR_ICED: "is far too low for the power; the anemometer is probably iced or dragging",
}


def damage_message(raised: bool, detector: str, loss: float) -> str:
    if not raised:
        return "The turbine performs normally again."
    if math.isnan(loss):
        return f"The {detector} detector finds the turbine's behaviour abnormal: possible blade damage."
    return (
        f"The rotor has lost about {loss:.0%} of its efficiency: blade damage, ice on the blades, "
        "or an anemometer that reads high."
    )


def sensor_message(column: str, fault: int, needed: bool) -> str:
    name = column.replace("_", " ")
    if not fault:
        return f"The {name} reads normally again."
    effect = "Damage cannot be seen meanwhile." if needed else "Scoring goes on without it."
    return f"The {name} {_FAULTS[RowState(fault)]}. {effect}"
