import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import shapely
from pyproj import Geod

from gisloc import InputError
from gisloc.ingest.roads import router_from_arrays, shortest_paths, travel_times
from tests.ingest.roads.sketch import METRES_PER_DEGREE, Sketch, at, between, opened, scattered, town

SPHERE = Geod(a=6_371_009, b=6_371_009)
PERIODS = ({"speed": 1.25}, {"speed": {"default": 0.8, "primary": 0.3}}, {"speed": 0.5})
ALGORITHMS = {
    "dijkstra": {"routingkit": None},
    "routingkit": {"SEARCHES_BEFORE_ORDERING": 0},
    "batches": {"SEARCHES_BEFORE_ORDERING": 0, "BATCHED_WORK": 0},
}


def use(algorithm, patch):
    if algorithm != "dijkstra":
        pytest.importorskip("routingkit_cch")
    for name, value in ALGORITHMS[algorithm].items():
        patch.setattr(shortest_paths, name, value)


@pytest.fixture(params=ALGORITHMS)
def algorithm(request, monkeypatch):
    use(request.param, monkeypatch)


def networkx_minutes(sketch, speed, points):
    """Between the sketch's own nodes, bends included, straight from its tags."""
    table = speed if isinstance(speed, dict) else {"default": speed}
    graph = nx.DiGraph()
    for nodes, tags in sketch.ways:
        kmh = float(tags["maxspeed"]) * table.get(tags["highway"], table["default"])
        for a, b in pairwise(nodes):
            minutes = 0.06 * SPHERE.line_length(*at(a, b).T) / kmh
            for pair, barred in (((a, b), "-1"), ((b, a), "yes")):
                if tags.get("oneway") != barred:
                    graph.add_edge(*pair, weight=minutes)
    lengths = {point: nx.single_source_dijkstra_path_length(graph, point) for point in points}
    return np.array([[lengths[a].get(b, np.inf) for b in points] for a in points])


def busy_town(folder, seed=0):
    """With banned turns, a loop, an island and every kind of delay."""
    sketch = town(seed)
    sketch.way((0, 0), (-200, 0), (-200, -200), (0, -200), (0, 0), oneway="yes")
    sketch.way((0, 2300), (1500, 2300))
    for junction in [(400, 400), (800, 400), (1200, 1600)]:
        arms = [way for way, (points, _) in enumerate(sketch.ways, 1) if junction in points]
        sketch.turn(arms[0], junction, arms[2], "only_left_turn")
    return sketch.open(folder, periods=PERIODS, junction_delay_minutes=0.1, fixed_delay_minutes=0.4).router


def awkward_points():
    special = at(
        (400, 400), (800, 400), (-100, -5), (-195, -100), (100, 2300), (900, 2290), (90, 0), (300, 0)
    )
    return np.vstack([special, scattered(1, 12)])


@pytest.mark.parametrize("seed", range(3))
def test_matrices_agree_with_networkx(tmp_path, algorithm, seed):
    sketch = town(seed)
    router, points = sketch.open(tmp_path, periods=PERIODS).router, list(sketch.nodes)
    expected = np.array([networkx_minutes(sketch, period["speed"], points) for period in PERIODS])
    np.testing.assert_allclose(router.matrices(at(*points), at(*points)), expected, atol=2e-4)
    np.testing.assert_allclose(router.matrices(at(*points), at(*points[:70])), expected[:, :, :70], atol=2e-4)


def test_every_algorithm_and_subset_gives_exactly_the_same_times(tmp_path):
    points, found = awkward_points(), []
    for name in ALGORITHMS:
        with pytest.MonkeyPatch.context() as patch:
            use(name, patch)
            router = busy_town(tmp_path)
            found.append(router.matrices(points, points))
            np.testing.assert_array_equal(router.matrices(points[3:6], points), found[0][:, 3:6])
            np.testing.assert_array_equal(router.matrices(points, points[:2]), found[0][:, :, :2])
            np.testing.assert_array_equal(found[-1], found[0])
    assert np.isinf(found[0]).any()
    assert not found[0].diagonal(axis1=1, axis2=2).any()


def test_routes_follow_the_roads_and_take_the_matrix_time(tmp_path, algorithm):
    router, points = busy_town(tmp_path), awkward_points()[:13]
    minutes = router.minutes(points, points, 1)
    roads = shapely.union_all(router.engine.network.linestrings()).buffer(1e-8)
    for (a, b), expected in np.ndenumerate(minutes):
        lonlat, passed = router.route(points[a], points[b], 1)
        if np.isinf(expected):
            assert len(lonlat) == len(passed) == 0
            continue
        assert (passed[0], passed[-1]) == pytest.approx((0, expected))
        assert np.diff(passed).min() > -1e-9
        np.testing.assert_array_equal(lonlat[[0, -1]], points[[a, b]])
        assert a == b or roads.covers(shapely.LineString(lonlat[1:-1]))


def test_a_route_passes_each_point_at_its_own_time(tmp_path):
    router = town(2).open(tmp_path, junction_delay_minutes=0.1).router
    origin, destination = at((100, 30), (1900, 1700))
    lonlat, passed = router.route(origin, destination, 0)
    np.testing.assert_allclose(passed, router.minutes(origin, lonlat, 0)[0], atol=1e-4)


@pytest.mark.parametrize("origin", [(400, 400), (130, 20), (1000, 830), (-100, -5)])
@pytest.mark.parametrize("minutes", [0.3, 0.7, 2.5, np.inf])
def test_reach_holds_exactly_the_road_within_the_time(tmp_path, origin, minutes):
    router = busy_town(tmp_path)
    samples = router.street_points(20).lonlat
    segments = router.reach(at(origin)[0], 1, minutes)
    drawn = shapely.multilinestrings(shapely.linestrings(segments * METRES_PER_DEGREE))
    inside = (
        shapely.dwithin(shapely.points(samples * METRES_PER_DEGREE), drawn, 1e-3) if len(segments) else False
    )
    assert ((router.minutes(at(origin), samples, 1)[0] < minutes) == inside).all()


def test_a_router_survives_storage_other_processes_and_threads(tmp_path, algorithm):
    router, points = busy_town(tmp_path), awkward_points()
    expected = router.matrices(points, points)
    arrays, meta = router.to_arrays()
    np.savez(tmp_path / "router.npz", **arrays)
    stored = router_from_arrays(dict(np.load(tmp_path / "router.npz")), json.loads(json.dumps(meta)))
    for copy in (stored, pickle.loads(pickle.dumps(router))):
        np.testing.assert_array_equal(copy.matrices(points, points), expected)

    def work(period):
        return router.minutes(points, points, period), router.route(points[0], points[1], period).minutes[-1]

    with ThreadPoolExecutor(3) as pool:
        tables, drives = zip(*pool.map(work, [0, 1, 2] * 2), strict=True)
    np.testing.assert_array_equal(tables[3:], expected)
    np.testing.assert_allclose(drives[3:], expected[:, 0, 1])


def test_scaling_multiplies_whole_drives(tmp_path):
    router, points = busy_town(tmp_path), awkward_points()
    np.testing.assert_allclose(
        router.scaled(1.5).matrices(points, points), 1.5 * router.matrices(points, points)
    )


def test_proportional_periods_are_routed_once(tmp_path):
    speeds = [1.1, {"default": 0.7}, {"default": 0.9, "primary": 0.3}, {"default": 0.3, "primary": 0.1}]
    router = town(0).open(tmp_path, periods=[{"speed": speed} for speed in speeds]).router
    router.matrices(scattered(0, 3), scattered(1, 5))
    assert router.engine.hierarchy.searches == 2 * (2 * 3)


def test_site_matrices(tmp_path, monkeypatch):
    router, sites, zones = busy_town(tmp_path), scattered(0, 3), scattered(1, 5)
    minutes, site_minutes = router.site_matrices(sites, zones)
    np.testing.assert_array_equal(minutes, router.matrices(sites, zones))
    np.testing.assert_array_equal(site_minutes, router.matrices(sites, sites))
    monkeypatch.setattr(travel_times, "FLOAT32_CELLS", 10)
    minutes, site_minutes = router.site_matrices(zones, zones)
    assert minutes is site_minutes
    assert minutes.dtype == np.float32
    assert router.minutes(sites[:0], zones, 0).shape == (0, 5)


def test_very_long_drives_do_not_overflow(tmp_path, algorithm):
    sketch = Sketch()
    for a, b in pairwise(range(0, 200_001, 25_000)):
        sketch.way((0, a), (0, b), maxspeed=1)
    roads = sketch.open(tmp_path, periods=[{"speed": 1e-3}])
    assert between(roads, (0, 0), (0, 50_000)) == pytest.approx(50 * 60 * 1000, rel=1e-3)
    assert [between(roads, (0, 10_000), (0, end)) for end in (75_000, 110_000, 190_000)] == [np.inf] * 3


def test_a_point_that_is_no_position_is_refused(tmp_path):
    with pytest.raises(InputError, match="nan"):
        busy_town(tmp_path).minutes([[np.nan, 50]], at((0, 0)), 0)


def test_straight_lines_only_on_request():
    with pytest.raises(InputError, match="straight_line_kmh"):
        opened(None)
    roads = opened(None, straight_line_kmh=39, periods=PERIODS, fixed_delay_minutes=1)
    router = router_from_arrays(*roads.router.to_arrays())
    a, b = at((0, 0), (0, 3000))
    np.testing.assert_allclose(router.matrices([a], [a, b])[:, 0], [[0, 5.8], [0, 8.5], [0, 13]], rtol=1e-4)
    assert router.route(a, b, 2).minutes[-1] == pytest.approx(13, rel=1e-4)
    np.testing.assert_allclose(router.minutes(a, router.reach(a, 2, 13)[:, 1], 2), 13, rtol=1e-3)
    assert "straight lines" in roads.findings[0].text
