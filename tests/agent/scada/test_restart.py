import math
from dataclasses import replace

import pytest

from agent.scada.restart import Observation, Restart
from agent.settings.scada import RestartSettings

SOUND = Observation(alive=True, scored=True, over_threshold=False, derated=False, alarm=False, visible_loss=0.25)
WAIT, TRIAL = 3, 36


def after(rows, restart=None, **changes):
    if restart is None:
        restart = Restart(RestartSettings(), 600)
        restart.strike()
    for _ in range(rows):
        restart.observe(replace(SOUND, **changes))
    return restart


@pytest.mark.parametrize(
    ("rows", "phase"),
    [
        (WAIT - 1, "stop_advised"),
        (WAIT, "derated_trial"),
        (WAIT + TRIAL - 1, "derated_trial"),
        (WAIT + TRIAL, "rated_trial"),
        (WAIT + 2 * TRIAL - 1, "rated_trial"),
        (WAIT + 2 * TRIAL, "released"),
    ],
)
def test_a_sound_turbine_passes_each_phase_in_turn(rows, phase):
    assert after(rows).state.phase == phase


def test_the_release_says_what_it_could_have_seen_or_that_it_cannot_say():
    assert after(100).alarm_data()["visible_loss"] == 0.25
    assert "25%" in after(100).state.message
    assert "misses even gross losses" in after(100, visible_loss=math.nan).state.message


@pytest.mark.parametrize(
    ("changes", "phase"),
    [
        ({"alive": False, "scored": False}, "stop_advised"),
        ({"scored": False}, "derated_trial"),
        ({"over_threshold": True}, "derated_trial"),
        ({"derated": True}, "rated_trial"),
    ],
)
def test_rows_that_prove_nothing_never_release(changes, phase):
    assert after(500, **changes).state.phase == phase


@pytest.mark.parametrize("rows", [0, WAIT, WAIT + TRIAL])
def test_after_an_alarm_only_an_inspection_releases(rows):
    restart = after(500, after(1, after(rows), alarm=True))
    restart.strike()
    assert after(500, restart).state.phase == "inspection_advised"
    restart.inspection_done()
    assert (restart.state.phase, restart.active) == ("released", False)


def test_another_strike_starts_over():
    restart = after(WAIT + TRIAL + 30)
    restart.strike()
    assert after(WAIT + TRIAL - 1, restart).state.phase == "derated_trial"


def test_an_alarm_without_lightning_is_no_matter_for_the_restart():
    assert after(5, Restart(RestartSettings(), 600), alarm=True).state.phase is None
