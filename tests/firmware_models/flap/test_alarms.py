import pytest

from firmware_models.flap.alarms import BladeAlarm
from firmware_models.flap.classifier import Verdict

DEAD = Verdict(1, "AF_On_Fault", 1, 1, "forest")
DOUBTFUL = Verdict(1, "AF_On_75pc", 0.9, 0.9, "forest")
STUCK = Verdict(1, "AF_Off_Fault", 1, 1, "forest")
ON, OFF = Verdict(1, "AF_On", 1, 0, "forest"), Verdict(1, "AF_Off", 1, 0, "forest")
UNKNOWN = Verdict(1, "unknown")
PASSED = Verdict(1, "AF_On", 1, 0, "check")


@pytest.mark.parametrize(
    ("verdicts", "raised"),
    [
        ([DEAD] * 2, False),
        ([DEAD, UNKNOWN, DEAD, OFF, DEAD], True),
        ([DEAD, DEAD, ON, DEAD, DEAD], False),
        ([DOUBTFUL] * 50, False),
        ([DEAD] * 3 + [UNKNOWN, OFF] * 20, True),
        ([STUCK] * 3 + [ON] * 20, True),
        ([DEAD] * 3 + [ON] * 2, True),
        ([DEAD] * 3 + [ON] * 3, False),
        ([Verdict(1, "AF_On_50pc", 1, 1, "check")], True),
        ([Verdict(1, "AF_On_75pc", 0.99, 0.99, "check")] * 20, False),
        ([STUCK, DEAD] * 3 + [PASSED], False),
    ],
)
def test_only_enough_evidence_changes_the_alarm(verdicts, raised):
    alarm = BladeAlarm()
    for verdict in verdicts:
        alarm.update(verdict)
    assert alarm.raised == raised
