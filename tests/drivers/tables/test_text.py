import csv
import gzip
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.tables.encoding import LineDecoder
from drivers.tables.text import RowSplitter, open_text
from tests.support.tables import write


def rows_of(block):
    columns = [block.column(at) for at in range(max(block.widths, default=0))]
    return [[column[row] for column in columns[:width]] for row, width in enumerate(block.widths)]


def read(path, **options):
    with open_text(path, **options) as table:
        return [row for block in table.blocks() for row in rows_of(block)]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Höhe °", "utf-8"),
        ("Höhe °", "utf-8-sig"),
        ("Höhe °", "utf-16"),
        ("Höhe °", "utf-16-le"),
        ("Höhe °", "utf-16-be"),
        ("Höhe °", "utf-32"),
        ("Höhe °", "cp1252"),
        ("Temp (°C)", "cp1252"),
        ("Temp (°C)", "cp850"),
        ("Temp (℃)", "cp932"),
        ("風速", "cp932"),
        ("风速", "gbk"),
        ("풍속", "cp949"),
        ("Скорость", "cp1251"),
        ("Rüzgar Hızı", "cp1254"),
    ],
)
def test_encodings(tmp_path, word, encoding):
    assert read(write(tmp_path, f"a,{word}\r\n1,2\r\n".encode(encoding))) == [["a", word], ["1", "2"]]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("a;b\n1,5;2,5\n", ["1,5", "2,5"]),
        ("1,5\t2,5\n", ["1,5", "2,5"]),
        ("a|b\r1|2\r", ["1", "2"]),
        ("a  b\n 1,5   2,5\n", ["1,5", "2,5"]),
        ("time b\n2024-01-02 10:00 2\n", ["2024-01-02T10:00", "2"]),
        ("accel z\n0,5\n1,25\n", ["1,25"]),
        ("t,z\n0,5\n1,25\n", ["1", "25"]),
        ("sep=^\na^b\n1^2\n", ["1", "2"]),
        ('a,b,c\n1,"2,5",x;y\n', ["1", "2,5", "x;y"]),
        ("a,b\n1,2\n,\n  \n# done\n\0\0\0\x1a", ["1", "2"]),
        ("a,b\n#N/A,2\n", ["#N/A", "2"]),
    ],
)
def test_separators(tmp_path, text, last):
    assert read(write(tmp_path, text))[-1] == last


def test_a_quoted_line_break_joins_lines_but_a_stray_quote_swallows_none(tmp_path):
    rows = read(write(tmp_path, 'a,b\n1,"x\ny"\n2,"torn\n3,z\n4,"q"\n'))
    assert [row[0] for row in rows] == ["a", "1", "2", "3", "4"]
    assert rows[1] == ["1", "x y"]


def test_a_long_file_comes_in_blocks_with_its_line_numbers(tmp_path):
    path = write(tmp_path, "n,x\n" + "".join(f"{line},0.5\n" for line in range(2, 60_000)) + "60000")
    with open_text(path) as table:
        blocks = list(table.blocks(after_line=1))
        assert all(table.numbers(block, 0).tolist() == list(block.lines) for block in blocks)
    assert len(blocks) > 2
    assert [block.torn for block in blocks[-2:]] == [False, True]


def test_a_comma_that_nothing_explains_names_the_option(tmp_path):
    path = write(tmp_path, "a;b\n1,234;5\n")
    with open_text(path) as table, pytest.raises(InputError, match=r"line 2.*'1,234'.*--decimal"):
        table.numbers(next(table.blocks(1)), 0)
    with open_text(path, decimal=",") as table:
        assert table.numbers(next(table.blocks(1)), 0).tolist() == [1.234]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b" \n", "empty"),
        (gzip.compress(b"a,b"), "compressed"),
        (bytes(range(256)), "not a text"),
        (b"1" * 2**21, "long"),
    ],
    ids=["blank", "gzip", "binary", "endless"],
)
def test_refusals(tmp_path, content, reason):
    with pytest.raises(InputError, match=rf"export\.csv.*{reason}"):
        read(write(tmp_path, content))


@given(
    st.lists(
        st.lists(st.text('ab1,;"é風', min_size=1, max_size=4).map("x".__add__), min_size=2, max_size=4), min_size=1
    ),
    st.sampled_from(["utf-8", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(1, 20),
)
def test_any_table_comes_back_however_its_bytes_are_cut(rows, encoding, line_end, size):
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(rows)
    data = text.getvalue().encode(encoding)
    decoder, splitter = LineDecoder("file", data), RowSplitter([], ",")
    blocks = [splitter.feed(decoder.feed(data[at : at + size]), 0) for at in range(0, len(data), size)]
    assert [row for block in [*blocks, splitter.finish(decoder.rest, 0)] for row in rows_of(block)] == rows
