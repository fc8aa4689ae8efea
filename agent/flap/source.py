"""The source of load samples that the settings name."""

from agent.errors import UsageError
from agent.monitors.sources import missing_tags, open_source
from agent.settings.flap import FlapSettings, FlapSimulation
from drivers.clock import Clock
from drivers.live import RowSource
from drivers.loads import load_columns
from firmware_models.flap.states import OFF, ON, POSITION, is_commanded
from firmware_models.flap.windows import BLADES, OPTIONAL, REQUIRED


def open_loads(settings: FlapSettings, clock: Clock) -> RowSource:
    if settings.source != "sim":
        if missing := missing_tags(settings, REQUIRED):
            raise UsageError(f"[flap.{settings.source}.tags] lacks {', '.join(missing)}; add a tag for each")
        names = REQUIRED + OPTIONAL
        return open_source(settings, names=names, step_s=1 / settings.rate_hz, clock=clock, convert=load_columns)
    from drivers.sim.rotor.source import SimulatedRotor

    sim = settings.simulation
    return SimulatedRotor(clock, lambda window: _flaps(sim, window), speed=sim.speed, seed=sim.seed)


def _flaps(sim: FlapSimulation, window: int) -> tuple[list[float], list[float]]:
    """All off until the fault comes; from then on, all three under the command that shows it."""
    states = [OFF] * len(BLADES)
    if sim.fault is not None and window >= sim.fault_after_windows:
        sound = ON if is_commanded(sim.fault) else OFF
        mended = sim.fault_windows is not None and window >= sim.fault_after_windows + sim.fault_windows
        states = [sim.fault if blade == sim.blade and not mended else sound for blade in BLADES]
    return [float(is_commanded(state)) for state in states], [POSITION[state] for state in states]
