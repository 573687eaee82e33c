import numpy as np
import pytest

from gisloc import InputError, Period
from gisloc.ingest.settings import PeriodSettings, RegionSettings, periods_from
from tests.ingest import town


def periods(*hours):
    return periods_from([PeriodSettings(name=f"p{n}", hours=text) for n, text in enumerate(hours)])


def test_periods_cross_midnight_and_keep_their_order():
    found = periods("22:00-00:00", "6:30 - 22", "00:00-06:30")
    assert [(p.start_hour, p.hours) for p in found] == [(22, 2), (6.5, 15.5), (0, 6.5)]
    assert periods("07:00-07:00")[0].hours == periods()[0].hours == 24


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        (("22:00-07:00", "06:00-22:00"), "overlap from 06:00 to 07:00"),
        (("22:00-05:00", "06:00-22:00"), "gap from 05:00 to 06:00"),
        (("00:00-12:00",), "gap"),
        (("25:00-06:00",), "24-hour clock"),
    ],
)
def test_periods_must_fill_the_day(hours, message):
    with pytest.raises(InputError, match=message):
        periods(*hours)


def test_weekdays_and_months_take_names_numbers_and_ranges():
    period = PeriodSettings(name="x", weekdays=["Fri-mon", "Wednesday"], months=[6, "nov-feb"]).period
    assert (period.weekdays, period.months) == ((0, 2, 4, 5, 6), (1, 2, 6, 11, 12))
    with pytest.raises(InputError, match="weekdays has '1'"):
        PeriodSettings(name="x", weekdays=[1])


def test_an_unknown_time_zone_names_the_nearest():
    with pytest.raises(InputError, match="Europe/Berlin"):
        RegionSettings(timezone="Berlin")


def test_intensity_shapes_the_day_and_keeps_its_total():
    day, night = town.DAY_AND_NIGHT
    region = town.build(
        periods=[day | {"call_intensity": 4}, night | {"call_intensity": 2}], calls_per_day=80
    )
    np.testing.assert_allclose(region.calls_per_hour, np.outer([4, 2], [0.1, 0.3, 0.6]))


def test_a_week_of_unlike_days_keeps_the_daily_total():
    week = [{"name": "work", "weekdays": "mon-fri"}, Period("rest", weekdays=(5, 6))]
    week[0]["call_intensity"] = 2
    region = town.build(periods=week, calls_per_day=288)
    np.testing.assert_allclose(region.calls_per_hour.sum(axis=1), [14, 7])
