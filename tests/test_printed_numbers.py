"""A number that a program prints is read whole, or its call fails."""

import argparse
import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from nashbo import NashboError
from nashbo.base.number_text import number_text
from nashbo.base.values import as_number
from nashbo.simulator.patterns import compile_pattern, matched
from nashbo.simulator.printed import last_line
from nashbo.simulator.returned import Wanted, as_outcome
from support import p1_game, write_study

TWO = Wanted(p1_game())
MARKS = str.maketrans(",.", ".,")


def fortran(number):
    digits, exponent = f"{number:.5E}".split("E")
    return digits + "D" * (len(exponent) < 4) + exponent


# Each gives the text, from which Python's own reading of the plain form is the truth.
FORMATS = [
    (".6g", str),
    (".4E", str),
    ("+.3f", str),
    (".0f", str),
    (".5E", lambda text: fortran(float(text))),
    (".3e", lambda text: text.replace("-", "\u2212", 1)),
    (".2f", lambda text: text.translate(MARKS)),
    (".4e", lambda text: text.translate(MARKS)),
    (".2f", lambda text: f"{float(text):,.2f}"),
    (".0f", lambda text: f"{float(text):,.0f}"),
    (".2f", lambda text: f"{float(text):,.2f}".translate(MARKS)),
    *((".2f", lambda t, mark=mark: f"{float(t):,.2f}".replace(",", mark)) for mark in "' _\u202f"),
    (".2f", lambda text: text.lstrip("-") + "-" * text.startswith("-")),
    (".3e", lambda text: text.replace("e", " x 10^")),
]
PATTERNS = [
    r"(\S+)",
    r"([-\d.]+)",
    r"(-?\d+)",
    r"([-+\d.eE]+)",
    r"\D*?([\d.]+)",
    r"(.+) EUR",
    r"([-\d.,]+)",
]
numbers = st.builds(
    lambda digits, power: digits * 10.0**power,
    st.floats(-10, 10, allow_subnormal=False),
    st.integers(-4, 8) | st.integers(-150, 150),
)


def read(text, pattern):
    return matched(text, {"a": compile_pattern("a", pattern)}, 1e6).get("a")


@settings(max_examples=400)
@given(numbers, st.sampled_from(FORMATS))
def test_any_pattern_reads_any_format_rightly_or_fails(number, form):
    if "f" in form[0] and abs(number) > 1e15:
        return
    plain = format(number, form[0])
    for pattern in PATTERNS:
        with suppress(NashboError):
            value = read(f"step 3: cost = {form[1](plain)} EUR\n", f"cost = {pattern}")
            assert value is None or as_number(value) == float(plain), pattern


@given(numbers, st.sampled_from(FORMATS[:9]))
def test_a_pattern_for_a_whole_word_reads_the_usual_formats(number, form):
    plain = format(number, form[0])
    assert as_number(read(f"cost = {form[1](plain)}", r"= (\S+)")) == float(plain)


@settings(max_examples=200)
@given(numbers, numbers, st.sampled_from(FORMATS), st.sampled_from([" ", ", ", ";", "\t", "\n"]))
def test_a_last_line_is_read_rightly_or_fails(a, b, form, separator):
    plain = [format(number, form[0]) for number in (a, b)]
    text = separator.join(map(form[1], plain))
    if separator != "\n" or text.count(",") != 1:  # which is also two whole numbers after a title
        with suppress(NashboError):
            assert last_line(text, TWO, "it", is_file=True) == [*map(float, plain)]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_value_reaches_a_program_as_the_same_number(number):
    parser = argparse.ArgumentParser()
    parser.add_argument("--u", type=float)
    assert parser.parse_args(["--u", number_text(number, is_argument=True)]).u == number
    assert yaml.safe_load(text := number_text(number)) == json.loads(text) == number


@pytest.mark.parametrize(
    "text",
    [
        "1.0D+03 -2.5d-1",
        "1000, -0.25",
        "[1e3; -.25]",
        " 0.1+004\t-25.E-2 ",
        "[1] 1000.00   -0.25",
        "[1] 7\n[1] 1000\n[2] -0.25",
        "     [,1]\n[1,] 1000\n[2,] -0.25",
    ],
)
def test_costs_are_read_as_programs_print_them(text):
    assert last_line(text, TWO, "it", is_file=False) == [1000, -0.25]


@pytest.mark.parametrize(
    "text",
    [
        *["step 1 of 2", "1 2 3", "1,5 2,5", "1_0 2", "", '{"a": 1'],
        *["[1] 9", "[1] 25\n[1] 9", "[3] 1 2\n", "1.0e+03 *\n\n 1.5 2.5"],
    ],
)
def test_anything_else_is_a_failure(text):
    with pytest.raises(NashboError, match="last line"):
        last_line("start\n" + text, TWO, "it", is_file=False)


@pytest.mark.parametrize(
    ("text", "pattern", "value"),
    [
        ("gain = 3\r\ngain = -1.5e-3\r\nngspice done", r"^gain = (\S+)$", -1.5e-3),
        ("mode: slow", r"mode: (\w+)", "slow"),
        ("nothing", "x(.)", None),
        *((f"U_{{{k}}} = 3.5\nU_max = 9", rf"U_{{{k}}}\s*=\s*(\S+)", 3.5) for k in "ides"),
        ("é{2} = 123", r"\p{L}[{]2\} = (\d{1,3})", 123),
        ("a = 1.5k", r"a = ([\d.]+)k", 1.5),
        ("1.5,2.25", r"^([\d.]+)", 1.5),
        ("1.5,2.25", r"([\d.]+)$", 2.25),
        ("12,345", r"^(\d+),", 12),
        ("12 345", r"^(\d+) \d+", 12),
        ("a = 12, b = 345.", r"b = (\d+)", 345),
        ("0.100E+01-0.250E+00", r"(-0\.\d+E[+-]\d\d)$", -0.25),
        ("range 3-4.5", r"-([\d.]+)", 4.5),
        ("T = 300 K\nT = 27 C", r"T = ([\d.]+) K", 300),
        ("a = NaN\na = 5\nb = NaN\n*** end ***", r"a = ([\d.]+)", 5),
        ("cost = 5.0\n*** done in 12 steps ***", r"(\d+\.\d+)", 5),
        ("a (x) = 5", r"a \([x)]\) = (?:\s)*((?:\d)+)", 5),
        ("information\n7.5\nfinance", r"^([\d.]+)$", 7.5),
    ],
)
def test_a_pattern_takes_its_last_match(text, pattern, value):
    assert read(text, pattern) == value


@pytest.mark.parametrize(
    ("text", "pattern", "words"),
    [
        ("a = -1.5e-3", r"= \D*([\d.e-]+)", "takes only"),
        ("a = -$12.5", r"\$([\d.]+)", "takes only"),
        ("a = 1,081.03", r"([\d.]+)$", "takes only '081.03'"),
        ("a = 1.#QNAN", r"= ([\d.]+)", "takes only"),
        ("a = 1.5+2.0j", r"= ([\d.]+)", "takes only"),
        ("1: a = 50\n2: a = NaN", r"a = ([-\d.]+)", "cannot take 'NaN'"),
        ("1: a = 50\n2: a =  -7.5", r"\d: a = +([\d.]+)", "cannot take '-7.5'"),
        ("a = 5 b = 5\na = NaN b = NaN", r"a = \d+ b = (\d+)", "cannot take 'NaN'"),
        ("a = 5\na = *****", r"a = (\d+)", r"cannot take '\*+'"),
        ("cost:\n5.0\ncost:\n-3.0", r"cost:\s+([\d.]+)", "cannot take '-3.0'"),
        (" 1 5.0\n 2 -3.0", r"^\s*\d+\s+([\d.]+)$", "cannot take '-3.0'"),
        ("Cost, total: 1,234.50", r"Cost, total: ([\d.]+)", "takes only '1'"),
        ("cost: -12.5", r"cost:[ -]*([\d.]+)", "takes only"),
        ("5.0 EUR\n-inf EUR", r"^([\d.]+) EUR", "cannot take '-inf'"),
        ("a = 5\na = N/A", r"a = (\d+)", "cannot take 'N/A'"),
        ("a = 0.0\na = diverged", r"a = ([\d.]+)", "cannot take 'diverged'"),
        ("a = 1.25k", r"a = ([\d.]+)", "may be one number"),
        ("a = 1.5/3", r"a = ([\d.]+)", "may be one number"),
        ("step 12 345.678", r"(\S+)$", "may be one number"),
    ],
)
def test_part_of_a_number_or_an_earlier_one_is_never_taken(text, pattern, words):
    with pytest.raises(NashboError, match=words):
        read(text, pattern)


@pytest.mark.parametrize(
    "text",
    [
        "b,a\n9,25",
        '"","b","a"\n"1",9,25',
        "# step; B; A\n1; 0; 0\n2; 9; 25",
        "starting\n   b    a \n   9   25 ",
        "cost_b\tcost_a\tnote\n9\t25\tfine",
        "solver converged\n25 9",
    ],
)
def test_a_row_under_a_header_is_read_by_its_names(text):
    assert as_outcome(last_line(text, TWO, "it", is_file=False), TWO).costs.tolist() == [25, 9]


@pytest.mark.parametrize(
    ("text", "is_file"),
    [("profit_b profit_a\n9 25", False), ("second,first\n9,25", False), ("y x\n9 25", True)],
)
def test_a_header_that_names_no_player_is_not_passed_over(text, is_file):
    assert "no output is named 'a'" in as_outcome(last_line(text, TWO, "it", is_file), TWO).error


@pytest.mark.parametrize(
    "text",
    [
        " b   a\n--- ---\n 9  25",
        "b a\nEUR EUR\n9 25",
        "Iterations: 12, residual: 1e-9\n25 9",
        "profit a   profit b\n25 9",
    ],
)
def test_a_rule_units_or_a_line_of_the_log_change_nothing(text):
    assert as_outcome(last_line(text, TWO, "it", is_file=False), TWO).costs.tolist() == [25, 9]


def test_a_header_in_another_order_that_fits_no_columns_is_refused():
    with pytest.raises(NashboError, match="names the players in another order"):
        last_line("# b (EUR)  a (EUR)\n9 25", TWO, "it", is_file=True)


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        *((r"gain = ([\d.]+)", f"gain = 1.25{end}") for end in ("bn", "kEUR", " k", " million")),
        (r"gain = (\S+) EUR", "gain = 1.5 EUR\ngain = diverged"),
        (r"gain = ([\d.]+)", "gain = 1.5\ngain =  2.5"),
    ],
)
def test_a_multiplier_or_a_later_value_in_another_form_fails_the_call(pattern, text):
    with pytest.raises(NashboError, match="read: the pattern of a"):
        matched(text, {"a": compile_pattern("a", pattern)}, 5)


def calls_of(cli, folder, program, budget=1, **keys):
    simulator = {"command": ["sh", "-c", program, "{x}", "{y}"]} | keys.pop("simulator", {})
    with suppress(NashboError):
        cli("solve", write_study(folder, simulator, budget=budget, **keys), "--out", folder / "o")
    return pd.read_csv(folder / "o/evaluations.csv")


def test_a_pattern_has_a_time_limit_and_the_text_is_kept(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("nashbo.base.limits.PATTERN_SECONDS", 0.2)
    slow = {"read": {"z": r"^(?:a|aa)+(b)$"}}
    (error,) = calls_of(cli, tmp_path, f"echo {'a' * 90}cb; echo 1 2", simulator=slow).error
    assert "pattern of z was still searching" in error and "calls/00001/stdout" in error
    assert (tmp_path / "o/calls/00001/stdout").read_text().endswith("1 2\n")


def test_json_with_two_values_for_a_name_fails(tmp_path, cli):
    (error,) = calls_of(cli, tmp_path, """echo '{"a": 1, "b": 2, "a": 3}'""").error
    assert "two values for 'a'" in error


def test_an_output_that_a_constraint_needs_never_counts_as_feasible_unread(tmp_path, cli):
    program = """case $PWD in *1) s=5;; *2) s='*****';; *3) s=high;; *4) s=1,250.5;; esac
        [ -z "$s" ] || echo "stress = $s"; echo $0 $1"""
    keys = {"simulator": {"read": {"stress": r"stress = (\S+)"}}, "constraints": ["stress <= 900"]}
    calls = calls_of(cli, tmp_path, program, budget=5, **keys)
    assert calls.status.tolist() == ["ok", "ok", "failed", "ok", "failed"]
    np.testing.assert_equal(calls.stress.to_numpy(), [5, np.nan, np.nan, 1250.5, np.nan])
    assert "'stress', which a constraint needs, is 'high'" in calls.error[2]
    assert "matches nothing" in calls.error[4]
