from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisloc import InputError, Period
from gisloc.core.period import calendar_of, check_whole_day, periods_of

WEEK = (
    Period("work", 10, 8, weekdays=(0, 1, 2, 3, 4)),
    Period("weekend", 10, 8, weekdays=(5, 6)),
    Period("night", 14, 18),
)


def test_periods_follow_the_clock_not_the_list():
    calendar = calendar_of((Period("night", 8, 22), Period("evening", 6, 16), Period("day", 10, 6)))
    assert calendar.day_order == (0, 2, 1)
    assert calendar.transitions == ((0, 2, 1), (1, 0, 1), (2, 1, 1))
    assert calendar.period_at(np.array([0, 359, 360, 1319, 1320, 1440 + 400])).tolist() == [0, 0, 2, 1, 0, 2]


def test_weekday_periods_weigh_by_their_days():
    calendar = calendar_of(WEEK)
    assert calendar.hours == pytest.approx([50 / 7, 20 / 7, 14])
    assert calendar.day_order is None
    assert {(a, b): round(f * 7) for a, b, f in calendar.transitions} == {
        (0, 2): 5,
        (2, 0): 5,
        (1, 2): 2,
        (2, 1): 2,
    }


def test_months_weigh_by_their_days():
    calendar = calendar_of(
        (Period("summer", months=(6, 7, 8)), Period("rest", months=(1, 2, 3, 4, 5, 9, 10, 11, 12)))
    )
    assert calendar.hours == pytest.approx([24 * 92 / 365, 24 * 273 / 365])


@given(st.integers(0, 365 * 1440))
def test_a_time_falls_in_the_period_that_datetime_says(minute):
    time = datetime(2001, 1, 1) + timedelta(minutes=minute)
    expected = 2 if not 8 <= time.hour < 18 else int(time.weekday() >= 5)
    assert (
        periods_of(WEEK, np.array([time], "datetime64[s]"))[0]
        == calendar_of(WEEK).period_at(minute)
        == expected
    )


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ((Period("a", 8, 22), Period("b", 15, 6)), "leave a gap from 21:00 to 22:00"),
        ((Period("a", 8, 22), Period("b", 17, 5)), "overlap from 05:00 to 06:00"),
        ((Period("a", 8, 0), Period("b", 12, 8)), "leave a gap from 20:00 to 00:00"),
        ((WEEK[0], WEEK[2]), "gap from 08:00 to 18:00 on sat"),
    ],
)
def test_gaps_and_overlaps_are_named(periods, message):
    with pytest.raises(InputError, match=message):
        check_whole_day(periods)
