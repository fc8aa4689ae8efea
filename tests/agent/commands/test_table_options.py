import argparse
import logging

import pytest

from agent.commands.table_options import add_table_options, read_tables, table_options
from agent.errors import UsageError
from drivers.tables import TableOptions
from tests.support.tables import assert_holds, csv_text, records, write


def parse(*words):
    parser = argparse.ArgumentParser()
    add_table_options(parser)
    return parser.parse_args(words)


def test_flags_become_options():
    args = parse("--map", "power=P = net", "--unit", "power=MW", "--decimal", "comma", "--separator", "tab")
    assert table_options(args) == TableOptions(
        columns={"power": "P = net"}, units={"power": "MW"}, decimal=",", separator="\t"
    )


@pytest.mark.parametrize("flag", ["--column", "--timezone", "--encoding", "--decimal", "--separator"])
def test_a_bad_value_is_refused_before_any_file_is_read(flag, capsys):
    with pytest.raises(SystemExit):
        parse(flag, "rot13")
    assert f"argument {flag}" in capsys.readouterr().err


def test_one_name_cannot_have_two_columns():
    with pytest.raises(UsageError, match="power twice"):
        table_options(parse("--column", "power=A", "--column", "power=B"))


def test_the_mapping_is_shown(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    path = write(tmp_path, csv_text(records(), ["time", "Wind", "RPM", "Foo", "Pitch"]))
    assert_holds(read_tables([path], parse("--column", "power=Foo")), records())
    assert "48 rows, one every 600 s" in caplog.text
    assert "power <- 'Foo'" in caplog.text
