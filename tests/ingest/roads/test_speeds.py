import geopandas as gpd
import numpy as np
import pytest
import shapely

from gisloc import InputError
from gisloc.ingest.roads import PeriodSpeeds, RoadSettings, check_snaps
from tests.ingest.roads.sketch import Sketch, at, between, drive, said, scattered, town

A, B = (0, 0), (2000, 0)


def near(minutes):
    return pytest.approx(minutes, rel=2e-3)


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=4326).to_crs(25832)


def box(west, east):
    return shapely.box(*at((west, -100), (east, 100)).ravel())


def two_ways_round():
    """Two minutes by the primary road, and four by the back lane."""
    sketch = Sketch()
    sketch.way(A, (1000, 0), highway="primary", maxspeed=60, name="Große Straße", ref="B 3;B 37")
    sketch.way((1000, 0), B, highway="primary_link", maxspeed=60)
    sketch.way(A, (0, 1000), (2000, 1000), B, maxspeed=60, name="Back Lane")
    return sketch


def test_class_factors_reroute_and_cover_slip_roads(tmp_path):
    speeds = [0.5, {"primary": 0.8}, {"primary": 0.5, "primary_link": 1}, {"default": 0.8, "primary": 0.1}]
    roads = two_ways_round().open(tmp_path, periods=[{"speed": speed} for speed in speeds])
    assert [between(roads, A, B, period) for period in range(4)] == near([4, 2.5, 3, 5])


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (PeriodSpeeds, {"speed": {"motorwy": 0.5}}, "Did you mean 'motorway'"),
        (PeriodSpeeds, {"area_speed": {"east": {"street": 0.5}}}, "'street' is not a road class"),
        (PeriodSpeeds, {"speed": 0}, "greater than 0"),
        (PeriodSpeeds, {"speed": {"primary": -1}}, "greater than 0"),
        (RoadSettings, {"road_speeds_kmh": {"footway": 5}}, "'footway' is not a road class"),
        (RoadSettings, {"road_classes": {"1": "higway"}}, "'higway' is not a road class"),
    ],
)
def test_bad_speeds_are_refused(table, keys, message):
    with pytest.raises(InputError, match=message):
        table(**keys)


def test_junction_delay_goes_by_priority(tmp_path):
    sketch = Sketch()
    sketch.way((-1000, 0), (-500, 0), A, (1000, 0), highway="primary", maxspeed=60)
    sketch.way((0, -1000), A, (0, 500), (0, 1000), maxspeed=60)
    sketch.way((-500, 0), (-500, 50), highway="service")
    sketch.way((0, 500), (50, 500))
    roads = sketch.open(tmp_path, junction_delay_minutes=0.2, fixed_delay_minutes=1)
    assert between(roads, (-1000, 0), (1000, 0)) == near(1 + 2 + 0.1)
    assert between(roads, (0, -1000), (0, 1000)) == near(1 + 2 + 0.2 + 0.2)


def test_times_add_across_speed_areas_and_the_first_area_wins(tmp_path):
    areas = layer(box(500, 1500), box(1250, 1750), box(9000, 9100), Sector=[1.0, 2.0, 3.0])
    periods = [{}, {"speed": 2, "area_speed": {"1": 0.5, "2": {"default": 9, "primary": 0.25}}}]
    roads = two_ways_round().open(tmp_path, periods=periods, speed_areas=areas)
    assert between(roads, A, B, 0) == near(2)
    assert between(roads, A, B, 1) == near((0.75 + 1 / 0.5 + 0.25 / 0.25) / 2)
    assert "'3' holds 0.0 km" in said(roads, "warning")


@pytest.mark.parametrize(
    ("areas", "message"),
    [
        (None, "speed_areas"),
        (layer(box(0, 9), name=["center"]), "Did you mean 'center'"),
        (layer(box(0, 9), label=["centre"]), "speed_area_id.*label"),
        (layer(shapely.Point(8, 50), name=["centre"]), "not a polygon"),
    ],
)
def test_bad_speed_areas(tmp_path, areas, message):
    with pytest.raises(InputError, match=message):
        two_ways_round().open(tmp_path, periods=[{"area_speed": {"centre": 0.5}}], speed_areas=areas)


@pytest.mark.parametrize(
    "closure",
    [
        {"closed_roads": "GROSSE strasse"},
        {"closed_roads": ["B37"]},
        {"closed_roads": [2]},
        {"closed_roads": ["way/1"]},
        {"closed_areas": layer(box(400, 600))},
        {"closed_areas": layer(shapely.LineString(at((500, -50), (500, 50))))},
        {"closed_areas": layer(shapely.Point(*at((500, 20))))},
    ],
)
def test_closures_force_the_detour(tmp_path, closure):
    roads = two_ways_round().open(tmp_path, **closure)
    assert [between(roads, A, B), between(roads, B, A)] == near([4, 4])
    assert "1.00 km of road are closed" in said(roads, "assumed")


def test_what_a_closure_cuts_off_is_unreachable_and_points_on_it_are_served_slowly(tmp_path):
    roads = two_ways_round().open(tmp_path, closed_roads=["B 3", "Back Lane"])
    assert between(roads, A, B) == np.inf
    assert between(roads, B, (900, 0)) == near(1 + drive(100, 15))
    assert "closed roads" in check_snaps(roads.router, "zone", ["z"], at((900, 0)), RoadSettings())[1][0].text


def test_a_line_along_a_road_leaves_the_side_streets_open(tmp_path):
    roads = two_ways_round().open(tmp_path, closed_areas=layer(shapely.LineString(at(A, B))))
    assert between(roads, A, B) == near(4)
    assert "2.00 km of road are closed" in said(roads, "assumed")


def test_closing_roads_never_shortens_a_drive(tmp_path):
    points = scattered(3, 25)
    before, after = (
        town(1)
        .open(tmp_path, junction_delay_minutes=0.1, closed_roads=closed)
        .router.matrices(points, points)
        for closed in ([], list(range(1, 60, 5)))
    )
    assert (after >= before).all()
    assert (after > before).any()


def test_a_closure_that_matches_nothing_is_an_error(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'Back Lane'"):
        two_ways_round().open(tmp_path, closed_roads=["Back Lain"])
    with pytest.raises(InputError, match="feature 1 meets no road"):
        two_ways_round().open(tmp_path, closed_areas=layer(box(5000, 5100)))
