import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.tables.numbers import find_decimal, is_missing, parse_number, parse_numbers


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("12.5", ",", 12.5),
        ("0.123", ",", 0.123),
        ("1.234,5", ",", 1234.5),
        ("1,234,567", ",", 1234567),
        ("1\u00a0234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("\u22123,5e2", ",", -350),
        ("(3.5)", ".", -3.5),
        ("3.5-", ".", -3.5),
        ("１２．５", ".", 12.5),
        ("12.5 m/s", ".", 12.5),
    ],
)
def test_spellings_of_a_number(cell, decimal, value):
    assert parse_numbers([cell, "7"], decimal).tolist() == [value, 7]


def test_a_unit_is_passed_over_only_if_it_is_the_columns_own():
    np.testing.assert_array_equal(parse_numbers(["900 kW", "1.2 MW", "950 kW"]), [900, np.nan, 950])
    np.testing.assert_array_equal(parse_numbers(["900", "1.2 MW", "950"]), [900, np.nan, 950])


@pytest.mark.parametrize("cell", ["1_000", "1.2.3", "12,34,5", "about 5", "inf", "1e999", "01.02.2024", "5 6", ""])
def test_what_is_no_number_is_nan(cell):
    assert np.isnan(parse_numbers([cell])).all()


def test_markers_are_told_from_garbage():
    assert all(map(is_missing, ["", " - ", "NaN", "n/a", "#DIV/0!", "NULL"]))
    assert not any(map(is_missing, ["0", "about 5"]))


def test_only_proof_settles_the_decimal_mark():
    assert find_decimal(["1,234", "987"]) is None
    assert find_decimal(["1,234", "0,987"]) == ","
    assert find_decimal(["5.123"] * 50 + ["5,5"]) is None


@given(st.lists(st.floats(-1e9, 1e9), min_size=1), st.sampled_from(".,"))
def test_grouped_numbers_come_back(values, decimal):
    swap = str.maketrans(".,", ",.") if decimal == "," else {}
    cells = [f"{value:,.2f}".translate(swap) for value in values]
    assert parse_numbers(cells, decimal).tolist() == [float(f"{value:.2f}") for value in values]


@given(st.lists(st.text("0123456789.,-+e_ ", max_size=8)), st.sampled_from(".,"))
def test_the_quick_path_agrees_with_the_plain_one(cells, decimal):
    for cell, quick in zip(cells, parse_numbers(cells, decimal), strict=True):
        plain = parse_number(cell, decimal)
        assert quick == plain or (math.isnan(plain) and (math.isnan(quick) or "e" in cell))
