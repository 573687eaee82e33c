import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisloc.ingest.roads.speed_tags import FASTEST_KMH, SLOWEST_KMH, parse_speed


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *[
            ("50", 50),
            (" 50 km/h", 50),
            ("7,5", 7.5),
            ("10 knots", 18.52),
            ("50;30", 30),
            ("60|signals|40", 40),
        ],
        *[
            ("30 mph", 48.28),
            ("30 MPH", 48.28),
            ("30mph", 48.28),
            ("GB:zone20", 32.19),
            ("GB:nsl_single", 96.56),
        ],
        *[
            ("NL:urban", 50),
            ("BE-VLG:rural", 80),
            ("DE:zone30", 30),
            ("DE:zone:20", 20),
            ("walk", 7),
            ("none", 130),
        ],
    ],
)
def test_limits(text, kmh):
    assert parse_speed(text) == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize(
    "text", ["signals", "0", "", "-30", "nan", "inf", "1e2", "999", "50 furlongs", "DE:", "²"]
)
def test_nonsense_is_no_speed(text):
    assert parse_speed(text) is None


def test_a_stated_unit_beats_the_columns():
    assert parse_speed("10", unit_kmh=2) == 20
    assert parse_speed("10 km/h", unit_kmh=2) == 10


def test_fuzzed_tags_give_a_believable_speed_or_none():
    pieces = [
        *"0123456789.,;|:- \t\n\0٣½",
        "mph",
        "MPH",
        "km/h",
        "DE",
        "zone",
        "urban",
        "none",
        "e9",
        "9" * 400,
    ]
    dice = random.Random(1)
    speeds = [parse_speed("".join(dice.choices(pieces, k=dice.randint(0, 6)))) for _ in range(20_000)]
    found = [speed for speed in speeds if speed is not None]
    assert len(found) > 500
    assert SLOWEST_KMH <= min(found) <= max(found) <= FASTEST_KMH


@given(st.lists(st.integers(1, 160), min_size=1), st.text())
def test_the_lowest_of_several_limits_counts_whatever_follows(limits, noise):
    text = ";".join(map(str, limits))
    assert parse_speed(text) == min(limits)
    assert SLOWEST_KMH <= parse_speed(f"{text};{noise}") <= min(limits)
