import numpy as np
import pytest

from gisloc import InputError
from gisloc.ingest.roads import RoadSettings, check_snaps
from tests.ingest.roads.sketch import Sketch, at, between, drive

WEST, EAST = (0, 0), (3000, 0)


def near(minutes):
    return pytest.approx(minutes, rel=2e-3)


def high_street():
    sketch = Sketch()
    sketch.way(WEST, (1000, 0), EAST, maxspeed=60)
    return sketch


def checked(roads, points, **keys):
    return check_snaps(roads.router, "station", list(points), at(*points.values()), RoadSettings(), **keys)


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"tunnel": "yes"}, {"bridge": "yes"}], ids=str)
def test_a_street_is_preferred_to_a_nearer_through_road(tmp_path, tags):
    sketch = high_street()
    sketch.way(WEST, (100, 80), (2900, 80), EAST, maxspeed=30, **tags)
    roads = sketch.open(tmp_path)
    gap = drive(60, 15)
    assert [between(roads, (1200, 60), end) for end in (WEST, EAST)] == near([gap + 1.2, gap + 1.8])
    assert [between(roads, end, (1200, 60)) for end in (WEST, EAST)] == near([gap + 1.2, gap + 1.8])


def test_a_vehicle_on_a_motorway_stays_on_it(tmp_path):
    sketch = high_street()
    sketch.way(WEST, (0, 80), (3000, 80), EAST, highway="motorway", maxspeed=120)
    assert between(sketch.open(tmp_path), (100, 80), WEST) == near(drive(2980, 120) + 3)


def test_a_one_way_street_is_left_and_entered_only_its_own_way(tmp_path):
    sketch = high_street()
    sketch.way(WEST, (0, 500), (1000, 500), (1000, 0), oneway="yes", maxspeed=60)
    roads = sketch.open(tmp_path)
    assert between(roads, (200, 500), (700, 500)) == near(0.5)
    assert between(roads, (700, 500), (200, 500)) == near(2.5)
    assert between(roads, WEST, (1000, 0)) == near(1)


@pytest.mark.parametrize(
    ("points", "tags"),
    [
        ([(900, 100), (1100, 100)], {"highway": "service"}),
        ([(900, 100), (1100, 100)], {}),
        ([(1000, 0), (1000, 100), (1100, 100)], {"oneway": "yes"}),
        ([(1000, 0), (1000, 100), (1100, 100)], {"oneway": "-1"}),
    ],
)
def test_car_parks_and_one_way_dead_ends_are_passed_over(tmp_path, points, tags):
    sketch = high_street()
    sketch.way(*points, **tags)
    roads, expected = sketch.open(tmp_path), drive(90, 15) + 1.05
    assert [between(roads, (1050, 90), WEST), between(roads, WEST, (1050, 90))] == near([expected] * 2)


@pytest.mark.parametrize(("offshore", "length"), [(200, 1500), (2000, 300)])
def test_an_island_keeps_its_own_roads(tmp_path, offshore, length):
    sketch, quay, inland = high_street(), (0, offshore), (length, offshore)
    sketch.way(quay, inland, maxspeed=60)
    roads = sketch.open(tmp_path)
    assert between(roads, quay, inland) == near(length / 1000)
    assert between(roads, WEST, quay) == between(roads, quay, WEST) == np.inf
    assert len(roads.router.route(at(WEST), at(quay), 0).minutes) == 0
    assert "cut off from the main network: 'quay'" in checked(roads, {"west": WEST, "quay": quay})[1][0].text


def test_a_network_of_one_motorway_is_still_driven(tmp_path):
    sketch = Sketch()
    sketch.way(WEST, EAST, highway="motorway")
    roads = sketch.open(tmp_path)
    assert [between(roads, WEST, EAST), between(roads, EAST, WEST)] == near([1.8, np.inf])


def test_a_long_gap_is_charged_and_reported(tmp_path):
    roads = high_street().open(tmp_path)
    assert between(roads, WEST, (500, 1000)) == near(0.5 + drive(1000, 15))
    snaps, (finding,) = checked(roads, {"town": WEST, "farm": (500, 1000)})
    assert snaps[1].metres == near(1000)
    assert [snaps[1].road_lon, snaps[1].road_lat] == pytest.approx(at((500, 0))[0], abs=1e-5)
    assert "15 km/h: 'farm' (1.0 km)" in finding.text


def test_a_station_outside_the_extract_is_an_error_and_a_zone_a_warning(tmp_path):
    roads, points = high_street().open(tmp_path), {"in": WEST, "out": (9000, 0)}
    with pytest.raises(InputError, match=r"'out' \(6.0 km\).*max_snap_metres"):
        checked(roads, points)
    assert "'out' (6.0 km)" in checked(roads, points, required=False)[1][0].text
    with pytest.raises(InputError, match=r"roads span longitude 8\.00.*stations span longitude 9\.40"):
        checked(roads, {"elsewhere": (100_000, 0)}, required=False)


def test_street_points_measure_the_connected_streets(tmp_path):
    sketch = high_street()
    sketch.way(EAST, (3000, 700), highway="primary")
    sketch.way(WEST, (0, 300), highway="service")
    sketch.way((0, 5000), (1200, 5000))
    sketch.way((0, -300), (100, -300))
    router = sketch.open(tmp_path).router
    lonlat, metres, residential, mainland = router.street_points()
    assert [metres[chosen].sum() for chosen in (residential & mainland, ~residential, ~mainland)] == near(
        [3000, 700, 1200]
    )
    assert router.gap_metres(lonlat).max() < 0.1
