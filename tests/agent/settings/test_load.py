import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.errors import UsageError
from agent.settings import Settings
from agent.settings.load import load_settings

WHOLE = """[unit]
site = "nørd"
turbine = "t01"
name = "blade1"
state_dir = "state"

[mqtt]
host = "127.0.0.1"
port = 1883

[accelerometer]
backend = "sim"      # or "i2c"

[simulation]
impact_every_s = 5
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "unit.toml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path)

    load.folder = path.parent
    return load


def test_an_absent_section_is_off_and_paths_count_from_the_file(load):
    settings = load(WHOLE)
    assert (settings.microphone, settings.scada, settings.flap) == (None, None, None)
    assert settings.unit.state_dir == load.folder / "state"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_saved_by_another_editor_reads_the_same(load, encoding, line_end):
    assert load(WHOLE.replace("\n", line_end).encode(encoding)) == load(WHOLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("host =", "hots =", "unknown key 'mqtt.hots': did you mean 'host'"),
        ("[accelerometer]", "[acelerometer]", "did you mean 'accelerometer'"),
        ("[simulation]\n", "", r"belongs under \[simulation\]"),
        ('name = "blade1"', "", "unit.name is missing"),
        ('"blade1"', '"blade/#"', "unit.name: a name cannot hold"),
        ('"t01"', "1", 'unit.turbine: should be text in "quotes"'),
        ("1883", "70000", "mqtt.port: should be less than or equal to 65535"),
        ("1883", "true", "mqtt.port: should be a number"),
        ('"127.0.0.1"', '"mqtt://broker:1883"', "mqtt.host: give the name or address alone"),
        ('"sim"', '"spi"', "'i2c' or 'sim'"),
        ('"t01"', "“t01”", "line 3.*curly quotes"),
        ("port = 1883", 'password = "x"', "needs a username"),
        ("port = 1883", "#" * 300_000, "limit of 256 KiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_remedy(load, old, new, message):
    with pytest.raises(UsageError, match=message):
        load(WHOLE.replace(old, new))


def test_a_legacy_code_page_is_refused_at_its_line(load):
    with pytest.raises(UsageError, match="line 2 is not UTF-8"):
        load(WHOLE.encode("cp1252"))


@pytest.mark.parametrize("line", ['password = "hunter2', 'password = ["hunter2"]', 'pasword = "hunter2"'])
def test_an_error_never_shows_the_password(load, line):
    with pytest.raises(UsageError) as refusal:
        load(WHOLE.replace("port = 1883", line))
    assert "hunter2" not in str(refusal.value)


VALUES = ["1", "-1", "nan", "true", '""', '"sim"', '"~nobody-here"', '"\\u0000"', "[]", "[{a = 1}]", "{}", "1979-05-27"]


@given(st.integers(0, len(WHOLE)), st.integers(0, 20), st.binary(max_size=20), st.sampled_from(VALUES), st.data())
def test_any_edit_gives_settings_or_a_refusal_that_names_the_file(load, at, cut, junk, value, data):
    section = data.draw(st.sampled_from(["impact", "microphone", "scada", "flap"]))
    key = data.draw(st.sampled_from(["model", "backend", "source", "bus", "modbus.tags.x.y", "clip_quota_mb"]))
    for content in (WHOLE.encode()[:at] + junk + WHOLE.encode()[at + cut :], f"{WHOLE}[{section}]\n{key} = {value}"):
        try:
            assert isinstance(load(content), Settings)
        except UsageError as error:
            assert "unit.toml" in str(error)
