import csv
import io
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

from agent.cli import main
from agent.collector.database import FORMAT_VERSION, create_or_open, sole_collector
from agent.errors import UsageError


def exported(bench, capsysbinary, *options):
    assert main(["export", "--db", str(bench.path), *options]) == 0
    return capsysbinary.readouterr().out


def test_jsonl_gives_the_bytes_as_received_one_event_a_line(bench, capsysbinary):
    unit = bench.speaker()
    events = [unit.event() for _ in range(1200)]
    odd = unit.event(data={"n": "HERE"})
    events.append(replace(odd, payload=odd.payload.replace(b'"HERE"', '[1.50,\t1e999, "風\\n\\u00e9"]'.encode())))
    pretty = json.dumps(json.loads(unit.event().payload), indent=2).replace("\n", "\r\n") + "\n"
    bench.take(*events, unit.raw("event/gap", pretty.encode()))
    *lines, last = exported(bench, capsysbinary, "--format", "jsonl").splitlines()
    assert lines == [event.payload for event in events]
    assert json.loads(last) == json.loads(pretty)


def test_csv_keeps_text_as_text_and_numbers_as_numbers(bench, capsysbinary):
    unit = bench.speaker("=blade")
    messages = ["=1+1", " @x", "\t-2", "＋3", 'a;"b",\nc']
    bench.take(*(unit.event("impact", {"message": text, "score": -1.5, "waveform": [1]}) for text in messages))
    rows = list(
        csv.DictReader(io.StringIO(exported(bench, capsysbinary, "--format", "csv", "--bom").decode("utf-8-sig")))
    )
    assert [row["message"] for row in rows] == ["'=1+1", "' @x", "' -2", "'＋3", 'a;"b", c']
    assert (rows[0]["unit"], rows[0]["score"], rows[0]["sequence"]) == ("'=blade", "-1.5", "1")
    assert json.loads(rows[0]["data"]) == {"message": "=1+1", "score": -1.5}


@pytest.mark.parametrize(
    ("options", "ids"),
    [
        (["--kind", "sensor"], "b"),
        (["--turbine", "t02"], "c"),
        (["--since", "1970-01-02", "--until", "1970-01-03T09:00+09:00"], "b"),
    ],
)
def test_events_can_be_selected(bench, capsysbinary, options, ids):
    one, other = bench.speaker(), bench.speaker(turbine="t02")
    bench.take(one.event(id="a", at=0), one.event("sensor/x", id="b", at=86400), other.event(id="c", at=2 * 86400))
    assert "".join(json.loads(line)["id"] for line in exported(bench, capsysbinary, *options).splitlines()) == ids


def test_export_needs_no_extra(bench):
    bench.take(bench.speaker().event())
    blocked = "import sys; sys.modules.update(dict.fromkeys(['fastapi', 'starlette', 'uvicorn', 'prometheus_client']))"
    script = f"{blocked}; from agent.cli import main; sys.exit(main())"
    output = subprocess.check_output([sys.executable, "-c", script, "export", "--db", bench.path])
    assert json.loads(output)["source"] == "/north/t01/blade1"


@pytest.mark.parametrize(
    ("content", "reason"), [(None, "no such"), (b"", "not a collector's"), (b"x" * 999, "not a database")]
)
def test_export_creates_and_changes_nothing(tmp_path, capsys, content, reason):
    path = tmp_path / "what? #1.db"
    if content is not None:
        path.write_bytes(content)
    assert main(["export", "--db", str(path), "--format", "csv"]) == 2
    output = capsys.readouterr()
    assert (output.out, reason in output.err) == ("", True)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == ([] if content is None else [content])


def test_a_newer_format_and_another_programs_database_are_refused(bench, tmp_path):
    bench.db.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    with pytest.raises(UsageError, match="upgrade"):
        create_or_open(bench.path)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE events (x)")
    with pytest.raises(UsageError, match="not a collector's"):
        create_or_open(tmp_path / "other.db")


def test_a_second_collector_on_one_file_is_refused(bench):
    with sole_collector(bench.path), pytest.raises(UsageError, match="another collector"), sole_collector(bench.path):
        pass
