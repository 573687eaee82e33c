import tomllib

import numpy as np
import pytest

from gisloc import InputError
from gisloc.ingest.calibration import Trips, calibrate
from tests.ingest.roads.sketch import at, opened, said, scattered, town

NAMES, SHARES = ["p0", "p1"], np.array([0.3, 0.7])
STATIONS = at((400, 400), (3600, 3000))
EXTENT = 4000


@pytest.fixture(scope="module")
def extract(tmp_path_factory):
    return town(4, size=9, block=500).write(tmp_path_factory.mktemp("town"))


def router_of(extract, speeds=(1, 1), **settings):
    return opened(extract, periods=[{"speed": speed} for speed in speeds], **settings).router


def recorded(truth, count, *, stations=None, outliers=0.1):
    """Simulated trips with 8% noise. The outliers are up to ten times too long, or far too short."""
    random, destinations = np.random.default_rng(7), scattered(1, count, EXTENT)
    period, trip = random.integers(2, size=count), np.arange(count)
    posts = scattered(2, 40, EXTENT) if stations is None else stations
    table = truth.matrices(posts, destinations)[period, :, trip]
    post = random.integers(len(posts), size=count) if stations is None else table.argmin(axis=1)
    minutes = table[trip, post] * random.lognormal(0, 0.08, count)
    minutes *= np.where(random.random(count) < outliers, random.choice([0.05, 3, 5, 10], count), 1)
    return Trips(destinations, minutes, period, posts[post] if stations is None else None)


def fitted_table(fit):
    return tomllib.loads(fit.calibration.settings)["region"]["fitted"]


def test_class_speeds_and_the_fixed_delay_are_recovered_despite_outliers(extract):
    speeds = [{"default": 1.1, "primary": 1.4}, {"default": 0.8, "primary": 0.6, "residential": 0.9}]
    trips = recorded(router_of(extract, speeds, fixed_delay_minutes=0.9), 1500)
    fit = calibrate(router_of(extract), trips, NAMES, SHARES)
    table = fitted_table(fit)
    assert table["fixed_delay_minutes"] == pytest.approx(0.9, abs=0.1)
    for name, truth in zip(NAMES, speeds, strict=True):
        for road_class in ("primary", "secondary", "residential"):
            assert table["speed"][name][road_class] == pytest.approx(
                truth.get(road_class, truth["default"]), rel=0.05
            )
    assert (fit.calibration.fitted_trips, fit.calibration.held_out_trips) == (1200, 300)
    assert (
        fit.calibration.after["median_error_minutes"] < 0.4 * fit.calibration.before["median_error_minutes"]
    )


@pytest.mark.parametrize("stations", [None, STATIONS])
def test_pasted_settings_reproduce_the_calibrated_matrix(extract, stations):
    own = {"speeds": [{"default": 0.9, "secondary": 0.7}, 1.2], "fixed_delay_minutes": 0.2}
    trips = recorded(router_of(extract, [0.7, 0.6]), 150, stations=stations)
    fit, points = (
        calibrate(router_of(extract, **own), trips, NAMES, SHARES, stations),
        scattered(3, 10, EXTENT),
    )
    pasted = router_of(extract, **own, fitted=fitted_table(fit))
    np.testing.assert_array_equal(pasted.matrices(points, points), fit.router.matrices(points, points))
    with pytest.raises(InputError, match="calibrate again"):
        router_of(extract, [1], fitted=fitted_table(fit))


def test_without_origins_period_factors_come_from_the_nearest_station(extract):
    trips = recorded(router_of(extract, [1.2, 0.6], fixed_delay_minutes=0.5), 800, stations=STATIONS)
    fit = calibrate(router_of(extract, fixed_delay_minutes=0.5), trips, NAMES, SHARES, STATIONS)
    assert fitted_table(fit) == {"speed": pytest.approx({"p0": 1.2, "p1": 0.6}, rel=0.04)}
    assert "cruder" in fit.calibration.method
    assert not said(fit, "warning")
    unrelated = calibrate(
        router_of(extract), trips._replace(minutes=trips.minutes[::-1]), NAMES, SHARES, STATIONS
    )
    assert "hardly follow" in said(unrelated, "warning")
    with pytest.raises(InputError, match="stations"):
        calibrate(router_of(extract), trips, NAMES, SHARES)


@pytest.mark.parametrize("stations", [None, STATIONS])
@pytest.mark.parametrize("period", [None, np.zeros(300, int)], ids=["dates only", "one period seen"])
def test_periods_without_trips_of_their_own_share_the_common_factor(extract, stations, period):
    trips = recorded(router_of(extract, [0.7, 0.7]), 300, stations=stations)._replace(period=period)
    fit, points = calibrate(router_of(extract), trips, NAMES, SHARES, stations), scattered(3, 10, EXTENT)
    truth = router_of(extract, [0.7, 0.7]).matrices(points, points)
    np.testing.assert_allclose(fit.router.matrices(points, points), truth, rtol=0.05, atol=0.1)
    assert ("no times of day" in fit.calibration.method) == (period is None)


def test_unusable_trips_are_counted_and_too_few_refused(extract):
    router = router_of(extract)
    trips = recorded(router, 100)
    trips.minutes[:3] = np.nan, 0, 5000
    trips.destinations[3:5] = (np.nan, np.nan), (0, 0)
    trips.period[5] = -1
    trips.destinations[6] = at((50_000, 0))
    trips.destinations[7] = trips.origins[7]
    fit = calibrate(router, trips, NAMES, SHARES)
    assert fit.calibration.fitted_trips + fit.calibration.held_out_trips == 92
    for phrase in (
        "3 trips with a driving time",
        "2 trips with no position",
        "no time of day",
        "from the roads",
    ):
        assert phrase in said(fit, "dropped")
    with pytest.raises(InputError, match="at least 20 usable trips"):
        calibrate(router, trips._replace(minutes=trips.minutes * 600), NAMES, SHARES)


def test_straight_lines_calibrate_and_a_wrong_unit_is_suspected():
    trips = recorded(router_of(None, straight_line_kmh=8, fixed_delay_minutes=1), 400, outliers=0)
    fit = calibrate(router_of(None, straight_line_kmh=40), trips, NAMES, SHARES)
    assert fitted_table(fit)["speed"]["p1"] == {"default": pytest.approx(0.2, rel=0.03)}
    assert "unit" in said(fit, "warning")
