"""The compiled reader of plain numerals, against Python's `float` and the full grammar."""

import math
import random
import re
from fractions import Fraction

import numpy as np
import pytest

from strictbal._cli.formats import numerals
from strictbal._core import parse_plain


def doubles(rng, count):
    values = np.frombuffer(rng.randbytes(8 * count))
    return values[np.isfinite(values)].tolist()


def printed(rng, count):
    return [rng.choice(["%r", "%.16e", "%.18E", "%.6g", "%.30g"]) % x for x in doubles(rng, count)]


def near_ties(rng, count):
    """The midpoints of neighbouring doubles, cut to 16 to 25 digits, and the numerals beside."""
    words = []
    for x in map(abs, doubles(rng, count // 3)):
        q = math.floor(math.log10(x)) - rng.randrange(15, 25)
        digits = (Fraction(x) + Fraction(math.ulp(x)) / 2) // Fraction(10) ** q
        words += [f"{digits + step}e{q}" for step in (-1, 0, 1)]
    return words


def powers_of_two(rng, count):
    """Where the length in bits changes. From 2^53 up there are exact ties."""
    numbers = (2 ** rng.randrange(3, 70) + rng.randrange(-7, 8) for _ in range(count))
    return [f"{k}e{rng.randrange(2) * rng.randrange(-320, 280)}" for k in numbers]


def typed(rng, count):
    def digits():
        return "".join(rng.choices(rng.choice(["0123456789", "0001", "9"]), k=rng.randrange(30)))

    return [f"{rng.choice('+-0')}{digits()}.{digits()}0" for _ in range(count)]


@pytest.mark.parametrize("make", [printed, near_ties, powers_of_two, typed])
def test_each_numeral_gives_the_nearest_double(make):
    words = make(random.Random(0), 20_000)
    assert parse_plain(" ".join(words), ".").tobytes() == np.array([*map(float, words)]).tobytes()


@pytest.mark.parametrize(
    "word",
    ["1.7976931348623158e308", "2.2250738585072011e-308", "2.5e-324", "-0", "0e999", "1e23"],
)
def test_the_ends_of_the_range_are_read(word):
    assert parse_plain(word, ".").item().hex() == float(word).hex()


@pytest.mark.parametrize(
    "text",
    [
        *("1.7976931348623159e308", "2.4e-324", "0." + "0" * 400 + "1", f"1e{2**64}", "1+1e999j"),
        *("nan", "inf", "1\0", "1 \udc80", "\u0661", "1 2\n3", "1\n2 3"),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_what_is_not_a_table_of_doubles_is_left_alone(text):
    assert parse_plain(text, ".") is None


@pytest.mark.parametrize("decimal", ".,")
def test_whatever_is_read_quickly_is_read_the_same_by_the_full_grammar(decimal):
    rng, accepted = random.Random(0), 0
    for _ in range(10_000):
        word = list(rng.choice(["-1.5e-07", ".5", "3.123456789", "2D1", "(1+2.5j)", "1e1-2i"]))
        for i in rng.choices(range(len(word)), k=rng.randrange(3)):
            word[i] = word[i] * rng.randrange(2) + rng.choice(["", *"10.,eED+-ij()/: "])
        word = "".join(word).replace(".", decimal, 1).strip()
        if (values := numerals.parse_all([word], decimal)) is not None:
            # The grammar also finds delimiters, so for it "4," is not a number.
            full = re.sub("(?<=[0-9]),(?![0-9])", ",0", word)
            assert values.tolist() == [numerals.parse(full, decimal)], word
            accepted += 1
    assert 4000 < accepted < 8000


def test_an_empty_cell_does_not_make_up_for_one_with_two_numbers():
    assert numerals.parse_all(["1 2", ""], ".") is None


def test_a_decimal_comma_needs_no_digits_after_it():
    assert numerals.parse_all(["4,", "2,5"], ",").tolist() == [4, 2.5]
