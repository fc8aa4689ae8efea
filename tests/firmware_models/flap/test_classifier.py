import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_models.flap.baseline import Baseline
from firmware_models.flap.classifier import CHECK_VALID_S, FlapClassifier
from firmware_models.flap.memory import Memory
from firmware_models.flap.model import load_flap_model
from firmware_models.flap.states import LABELS, POSITION, TRAVEL, is_commanded
from firmware_models.flap.windows import COLUMNS, EDGEWISE, FLAPWISE
from tests.support.loads import CALM, CHECK, HIGH, LIGHT, window

MODEL = load_flap_model()
EXACT = Memory(Baseline.exact())
ALL_ON = (1, 1, 1)
BAD_GAUGES = {"gains": (0.015, -0.01, 0), "offsets": (60, -30, 0)}


def last(*windows, **options):
    *_, verdicts = map(FlapClassifier(MODEL, **options).classify, windows)
    return verdicts


def states(*windows, **options):
    return [verdict.state for verdict in last(*windows, **options)]


@pytest.mark.parametrize("run", [0, CALM, LIGHT, HIGH])
@pytest.mark.parametrize("state", POSITION)
def test_one_blade_in_each_state_beside_two_that_are_off(run, state):
    loads = window(run, commands=(0, is_commanded(state), 0), positions=(0, POSITION[state], 0))
    assert states(loads) == ["AF_Off", state, "AF_Off"]


@pytest.mark.parametrize("state", TRAVEL)
def test_one_blade_failing_while_all_are_commanded_on(state):
    assert states(window(commands=ALL_ON, positions=(1, 1, TRAVEL[state])), memory=EXACT) == ["AF_On", "AF_On", state]


def test_two_blades_failing():
    assert states(window(positions=(1, 0, 1))) == ["AF_Off_Fault", "AF_Off", "AF_Off_Fault"]
    assert states(window(commands=ALL_ON, positions=(0.5, 1, 0)), memory=EXACT) == [
        "AF_On_50pc",
        "AF_On",
        "AF_On_Fault",
    ]


@pytest.mark.parametrize(("detail", "state"), [("degraded", "AF_On_Degr"), ("primary", "AF_On_Fault")])
def test_coarser_detail_merges_states_and_their_confidence(detail, state):
    loads = window(commands=(1, 0, 0), positions=(0.5, 0, 0))
    merged = last(loads, detail=detail)[0]
    assert merged.state == state
    assert merged.confidence > last(loads)[0].confidence + 0.3


def test_a_stronger_flap_can_be_stated():
    loads = window(commands=(1, 0, 0), positions=(1, 0, 0))
    assert states(loads, flap_effect=0.16)[0] == "AF_On_50pc"


def test_units_rate_signs_blade_order_and_optional_signals_do_not_matter():
    loads = window(HIGH, positions=(0, 1, 0))
    other = {name: values[::4] * (1e3 if "wise" in name else 1) for name, values in loads.items()}
    other |= {name: -other[name] for name in EDGEWISE} | {"power": other["power"] * np.nan}
    for first, second in (FLAPWISE[1:], EDGEWISE[1:]):
        other[first], other[second] = other[second], other[first]
    assert states(other) == ["AF_Off", "AF_Off", "AF_Off_Fault"]


def test_holes_and_spikes_are_stepped_over():
    loads = window(commands=(1, 0, 0), positions=(0.75, 0, 0))
    loads["flapwise_2"][500:700] = np.nan
    loads["flapwise_1"][1500::400] = -999_999
    assert states({name: np.delete(values, slice(2000, 2200)) for name, values in loads.items()})[0] == "AF_On_75pc"


@pytest.mark.parametrize(
    ("name", "change", "reason", "sensor_fault"),
    [
        ("flapwise_2", lambda x: x * np.nan, "flapwise_2 is missing", True),
        ("flap_command_1", lambda x: x * np.nan, "flap_command_1 is missing", True),
        ("flap_command_1", lambda x: x + 15, "flap_command_1 is outside 0 to 1", True),
        ("flapwise_3", lambda x: np.where(np.arange(len(x)) < 1500, x, x.mean()), "flapwise_3 is frozen", True),
        ("flapwise_1", lambda x: x * 0.5, "check the gauges", True),
        ("flapwise_1", lambda x: -x, "check the gauges", True),
        ("edgewise_1", lambda x: x * 0.1, "edgewise_1 does not swing", True),
        ("rotor_speed", lambda x: x * np.pi / 15, "rpm", True),
        ("time", lambda x: x / 3, "only 200 s", True),
        ("time", lambda x: x * 10, "2 s apart", True),
        ("wind_speed", lambda x: x + 20, "wind speed is outside", False),
        ("pitch", lambda x: x + 85, "feathered", False),
        ("rotor_speed", lambda x: x * 0, "shows a standstill", True),
        ("flap_command_1", lambda x: np.arange(len(x)) // 10 % 2, "did not hold still", False),
    ],
)
def test_what_cannot_be_judged_is_unknown_with_the_reason(name, change, reason, sensor_fault):
    loads = window()
    for verdict in last(loads | {name: change(loads[name])}):
        assert (verdict.state, verdict.confidence, verdict.sensor_fault) == ("unknown", 0, sensor_fault)
        assert reason in verdict.reason


@given(st.sampled_from(COLUMNS), st.floats(), st.integers(0, 2999), st.integers(1, 3000), st.booleans())
def test_any_damage_gives_three_verdicts_and_a_sound_memory(name, value, first, length, checking):
    loads = window(commands=CHECK if checking else (0, 0, 0))
    loads[name][first : first + length] = value if name != "time" or abs(value) < 1e12 else 0
    classifier = FlapClassifier(MODEL)
    verdicts = classifier.classify(loads)
    assert [verdict.state in (*LABELS, "unknown") and 0 <= verdict.confidence <= 1 for verdict in verdicts] == [
        True
    ] * 3
    Memory.from_json(classifier.memory.to_json())


def test_a_baseline_cancels_gauge_errors_and_raises_confidence():
    healthy = [window(run, **BAD_GAUGES) for run in (1, 2, LIGHT, 3)]
    weak = window(commands=ALL_ON, positions=(0.75, 1, 1), **BAD_GAUGES)
    assert states(weak) != ["AF_On_75pc", "AF_On", "AF_On"]
    assert states(*healthy, weak) == ["AF_On_75pc", "AF_On", "AF_On"]
    assert last(*healthy, weak)[0].confidence > 0.95


@pytest.mark.parametrize(
    ("run", "commands", "offset"), [(CALM, (0, 0, 0), 70), (CALM, (0, 0, 0), 450), (0, ALL_ON, -200)]
)
def test_without_a_baseline_gauge_error_is_neither_a_fault_nor_a_failed_gauge(run, commands, offset):
    verdict = last(window(run, commands=commands, offsets=(offset, 0, 0)))[0]
    assert (verdict.state, verdict.sensor_fault) == ("unknown", False)


def test_a_flap_stuck_from_the_start_never_becomes_the_baseline():
    stuck = [window(run, positions=(0, 1, 0)) for run in [CALM] * 5 + [LIGHT] * 5 + [0, 1, 2, 3] * 3]
    assert states(*stuck) == ["AF_Off", "AF_Off_Fault", "AF_Off"]


def test_a_check_tells_a_bad_gauge_from_a_stuck_flap():
    gauges = {"gains": (0, 0.07, 0)}
    assert states(window(**gauges))[1] == "AF_Off_Fault"
    assert states(window(1, commands=CHECK, **gauges), window(**gauges)) == ["AF_Off"] * 3


def test_in_high_wind_earlier_windows_steady_the_state_but_do_not_hide_a_change():
    weak = [window(HIGH + run, commands=ALL_ON, positions=(0.5, 1, 1)) for run in range(3)]
    blurred = window(HIGH + 2, commands=ALL_ON, positions=(0.55, 1, 1))
    assert states(blurred, memory=EXACT)[0] == "AF_On_75pc"
    assert states(*weak[:2], blurred, memory=EXACT)[0] == "AF_On_50pc"
    assert states(*weak[:2], window(HIGH + 2, commands=ALL_ON), memory=EXACT) == ["AF_On"] * 3


@pytest.mark.parametrize("state", TRAVEL)
def test_a_check_finds_three_flaps_failing_alike_through_bad_gauges(state):
    check = window(commands=CHECK, positions=CHECK * TRAVEL[state], **BAD_GAUGES)
    assert [(verdict.state, verdict.method) for verdict in last(check)] == [(state, "check")] * 3
    assert states(check, window(1, commands=ALL_ON, positions=[TRAVEL[state]] * 3, **BAD_GAUGES)) == [state] * 3


def test_a_check_tells_stuck_out_from_stuck_in():
    check = window(commands=CHECK, positions=(CHECK[0], 1, 0))
    assert states(check) == ["AF_On", "AF_Off_Fault", "AF_On_Fault"]


def test_a_check_may_give_each_blade_a_whole_window():
    steps = [window(run, commands=alone, positions=alone / 2, **BAD_GAUGES) for run, alone in enumerate(np.eye(3))]
    assert states(*steps, window(4, commands=ALL_ON, positions=[0.5] * 3, **BAD_GAUGES))[0] == "AF_On_50pc"


def test_moving_all_flaps_together_is_no_check():
    together = np.tile(CHECK[1] + CHECK[2], (3, 1))
    assert {verdict.method for verdict in last(window(commands=together, positions=(0, 0, 0)))} == {"forest"}


@pytest.mark.parametrize("commands", [(0, 0, 0), ALL_ON])
def test_agreement_is_trusted_only_while_a_check_is_fresh(commands):
    def confidence(*earlier, start=600):
        return [verdict.confidence for verdict in last(*earlier, window(commands=commands, start=start))]

    assert max(confidence(window(1))) <= 0.6
    assert min(confidence(window(1, commands=CHECK))) > 0.9
    assert max(confidence(window(1, commands=CHECK), start=CHECK_VALID_S + 600)) <= 0.6


def test_flaps_that_did_not_move_are_not_called_sound_while_off():
    assert states(window(1, commands=CHECK, positions=ALL_ON), window(positions=ALL_ON)) == ["AF_Off_Fault"] * 3


def test_memory_survives_json_and_refuses_a_newer_format():
    classifier = FlapClassifier(MODEL)
    classifier.classify(window(1, commands=CHECK, positions=CHECK / 2, **BAD_GAUGES))
    saved = json.loads(json.dumps(classifier.memory.to_json()))
    later = window(commands=ALL_ON, **BAD_GAUGES)
    assert last(later, memory=Memory.from_json(saved)) == classifier.classify(later)
    with pytest.raises(ValueError, match="newer"):
        Memory.from_json(saved | {"format_version": 2})
