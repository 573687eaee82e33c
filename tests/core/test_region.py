import numpy as np
import pytest

from gisloc import InputError, Region


def test_arrays_without_periods_get_the_defaults():
    region = Region.from_arrays([[1, 2, 3], [4, 5, np.inf]], [1, 0, 3])
    assert region.minutes.shape == (1, 2, 3)
    assert (region.site_ids, region.zone_ids) == (("0", "1"), ("0", "1", "2"))
    assert region.period_hours.tolist() == [24]


def test_a_period_weighs_by_its_rate_times_its_hours():
    region = Region.from_arrays([[1, 2]], [[1, 1], [2, 4]], period_hours=[18, 6])
    assert region.call_shares == pytest.approx(np.array([[18, 18], [12, 24]]) / 72)
    assert region.average_day().calls_per_hour == pytest.approx(np.array([[1.25, 1.75]]))


def test_the_region_is_frozen_and_apart_from_the_callers_array():
    minutes = np.ones((2, 2))
    region = Region.from_arrays(minutes, [1, 1])
    minutes[0, 0] = 9
    assert region.minutes.max() == 1
    with pytest.raises(ValueError, match="read-only"):
        region.minutes[0, 0, 0] = 5


def test_a_drive_of_exactly_the_target_is_covered():
    region = Region.from_arrays([[0.2, 0.2001]], [1, 1])
    assert region.covers(0.3, 0.1).ravel().tolist() == [True, False]


def test_no_route_survives_averaging_and_scaling():
    region = Region.from_arrays([[[2, np.inf, 1]], [[4, 1, np.inf]]], [1, 1, 1])
    assert region.average_day().scaled(speed=2).minutes.ravel().tolist() == [1.5, np.inf, np.inf]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, np.nan]], [1, 1]), r"minutes\[0, 1\] is nan.*inf for no route"),
        (([[1, 2]], [1, -1]), r"calls_per_hour\[1\] is -1"),
        (([[1], [2]], [1, 1]), "Check the axes"),
        (([[1, 2]], [0, 0]), "zero everywhere"),
        (([[1, 2], [3]], [1, 1]), "rectangular"),
        (([[1, 2]], [[1, 1]] * 3, None, [12, 12]), "3 entries"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Region.from_arrays(*arguments)
