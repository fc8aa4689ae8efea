from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.loads import read_loads
from drivers.tables.options import TableOptions
from tests.support.loads import as_openfast, outb_bytes, window, write_csv, write_out


@pytest.fixture
def loads():
    return {name: values[:50] for name, values in window(3).items()}


def assert_same(found, loads):
    for name in ("time", "wind_speed", "rotor_speed", "pitch", "flapwise_2", "edgewise_3", "flap_command_1"):
        assert found[name] == pytest.approx(loads[name], abs=0.2 if "wise" in name else 2e-3), name


def test_rows_in_any_order_come_back_in_time_order(tmp_path, loads):
    order = np.random.default_rng(0).permutation(50)
    assert_same(read_loads(write_csv(tmp_path / "a.csv", {name: loads[name][order] for name in loads})), loads)


def test_stated_units_are_converted(tmp_path, loads):
    table = {name: values for name, values in loads.items() if name not in ("time", "wind_speed", "flapwise_2")}
    table |= {"Time [ms]": loads["time"] * 1e3, "Wind speed [km/h]": loads["wind_speed"] * 3.6}
    assert_same(
        read_loads(write_csv(tmp_path / "a.csv", table | {"Flapwise2 [N m]": loads["flapwise_2"] * 1e3})), loads
    )


def test_openfast_text_without_flaps_counts_as_off_and_says_so(tmp_path, loads, caplog):
    assert_same(read_loads(write_out(tmp_path / "run.out", as_openfast(loads))), loads)
    assert "commanded off" in caplog.text


@pytest.mark.parametrize("form", [1, 2, 3, 4])
def test_each_form_of_openfast_binary(tmp_path, loads, form):
    angles = {f"BlFlap{blade}": ("deg", np.repeat([0.0, 10.0], 25)) for blade in (1, 2, 3)}
    (tmp_path / "run.outb").write_bytes(outb_bytes(as_openfast(loads) | angles, form))
    assert_same(read_loads(tmp_path / "run.outb"), loads | {"flap_command_1": np.repeat([0, 1], 25)})


def test_moments_in_the_rotors_frame_are_turned_with_the_pitch(tmp_path, loads):
    loads["pitch"][:] = 30
    channels = {name: channel for name, channel in as_openfast(loads).items() if "Root" not in name}
    for blade in (1, 2, 3):
        flapwise, edgewise = loads[f"flapwise_{blade}"], loads[f"edgewise_{blade}"]
        channels[f"RootMyc{blade}"] = ("kN-m", flapwise * np.sqrt(0.75) - edgewise * 0.5)
        channels[f"RootMxc{blade}"] = ("kN-m", edgewise * np.sqrt(0.75) + flapwise * 0.5)
    assert_same(read_loads(write_out(tmp_path / "run.out", channels)), loads)


def test_a_binary_channel_can_be_named(tmp_path, loads):
    channels = as_openfast(loads)
    channels["Mast"] = channels.pop("Wind1VelX")
    (tmp_path / "run.outb").write_bytes(outb_bytes(channels))
    with pytest.raises(InputError, match="--column wind_speed="):
        read_loads(tmp_path / "run.outb")
    assert_same(read_loads(tmp_path / "run.outb", TableOptions(columns={"wind_speed": "Mast"})), loads)


def test_a_table_without_commands_needs_them_given(tmp_path, loads):
    path = write_csv(tmp_path / "a.csv", {name: values for name, values in loads.items() if "command" not in name})
    with pytest.raises(InputError, match="--commands"):
        read_loads(path)
    assert set(read_loads(path, commands=(False, True, False))["flap_command_2"]) == {1}


def test_runs_pasted_together_are_refused(tmp_path, loads):
    with pytest.raises(InputError, match="lines 2 and 27 have the same time"):
        read_loads(write_csv(tmp_path / "a.csv", loads | {"time": np.tile(loads["time"][:25], 2)}))


def test_a_torn_binary_file_is_refused(tmp_path, loads):
    (tmp_path / "run.outb").write_bytes(outb_bytes(as_openfast(loads))[:-10])
    with pytest.raises(InputError, match=r"run\.outb: not whole"):
        read_loads(tmp_path / "run.outb")


@given(st.integers(0, 400), st.binary(max_size=8), st.sampled_from([1, 2, 3, 4]))
def test_a_damaged_binary_file_is_read_or_refused(tmp_path, loads, place, damage, form):
    content = outb_bytes(as_openfast(loads), form)
    (tmp_path / "run.outb").write_bytes(content[:place] + damage + content[place + len(damage) :])
    with suppress(InputError):
        assert len({len(values) for values in read_loads(tmp_path / "run.outb").values()}) == 1


def test_one_command_column_serves_all_three_blades(tmp_path, loads):
    table = {name: values for name, values in loads.items() if "command" not in name} | {"flap_command": np.ones(50)}
    assert set(read_loads(write_csv(tmp_path / "a.csv", table))["flap_command_3"]) == {1}
