import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx
import pytest
import shapely

from gisloc import InputError
from tests.ingest.roads.sketch import Sketch, at, between, drive, opened, said, scattered, town

A, B, C = (0, 0), (1000, 0), (2000, 0)
POINTS = scattered(0, 12)


def near(minutes):
    return pytest.approx(minutes, rel=1e-3)


def matrix(source, **settings):
    return opened(source, junction_delay_minutes=0.1, **settings).router.matrices(POINTS, POINTS)


def as_layer(sketch):
    shapes = [shapely.LineString(at(*points)) for points, _ in sketch.ways]
    return gpd.GeoDataFrame([tags for _, tags in sketch.ways], geometry=shapes, crs=4326)


def two_lines(**columns):
    return gpd.GeoDataFrame(
        columns, geometry=[shapely.LineString(at(A, B)), shapely.LineString(at(B, C))], crs=4326
    )


def one_edge(kind=nx.DiGraph, **data):
    graph = kind()
    graph.add_nodes_from((name, {"x": x, "y": y}) for name, (x, y) in zip("ab", at(A, B), strict=True))
    graph.add_edge("a", "b", **data)
    return graph


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:25832", "EPSG:3857", "+proj=tmerc +lon_0=8 +units=us-ft +datum=WGS84"]
)
def test_lines_in_degrees_feet_or_metres_match_the_extract(tmp_path, crs):
    sketch = town(0)
    as_layer(sketch).to_crs(crs).to_file(tmp_path / "roads.gpkg")
    np.testing.assert_allclose(matrix(tmp_path / "roads.gpkg"), matrix(sketch.write(tmp_path)), atol=1e-4)


def test_osmnx_graphs_and_graphml_match_the_extract(tmp_path):
    extract = town(0).write(tmp_path)
    graph = osmnx.simplify_graph(osmnx.graph_from_xml(extract, simplify=False), edge_attrs_differ=["osmid"])
    osmnx.save_graphml(graph, tmp_path / "roads.graphml")
    timed = osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph.copy()))
    for source in (graph, timed, osmnx.project_graph(graph), tmp_path / "roads.graphml"):
        np.testing.assert_allclose(matrix(source), matrix(extract), atol=1e-3)
    assert "OpenStreetMap" in opened(graph).credits[0]


def test_osmnx_merged_edges_add_times_and_its_rivers_are_not_driven(tmp_path):
    sketch = Sketch()
    sketch.way(A, B, maxspeed=20)
    sketch.way(B, C, maxspeed=100)
    graph = osmnx.add_edge_travel_times(osmnx.add_edge_speeds(osmnx.graph_from_xml(sketch.write(tmp_path))))
    graph.add_edge(*graph.nodes, length=100.0)
    osmnx.save_graphml(graph, tmp_path / "roads.graphml")
    for source in (graph, tmp_path / "roads.graphml"):
        assert between(opened(source), A, C) == near(drive(1000, 20) + drive(1000, 100))


@pytest.mark.parametrize(
    ("data", "settings", "minutes"),
    [
        ({}, {}, 1.5),
        ({"length": 3000, "speed_kmph": 60}, {}, 3),
        ({"travel_time": 120}, {}, 2),
        ({"length": 500, "travel_time": 120, "maxspeed": "50"}, {}, 2),
        ({"highway": "residential", "maxspeed": float("nan")}, {}, 2),
        ({"v": 10}, {"road_speed_column": "v", "road_speed_unit": "mph"}, drive(1000, 16.09)),
    ],
)
def test_a_graphs_speeds(data, settings, minutes):
    roads = opened(one_edge(**data), **settings)
    assert [between(roads, A, B), between(roads, B, A)] == near([minutes, np.inf])
    assert between(opened(one_edge(nx.Graph, **data), **settings), B, A) == near(minutes)


def test_bad_graphs():
    graph = one_edge()
    with pytest.raises(InputError, match="no edge of The road graph has 'v'"):
        opened(graph, road_speed_column="v")
    graph.nodes["b"].update(x=500_000, y=5_000_000)
    with pytest.raises(InputError, match="road_crs"):
        opened(graph)
    graph.add_node("c")
    with pytest.raises(InputError, match="node 'c' has no position"):
        opened(graph)
    with pytest.raises(InputError, match="no roads"):
        opened(nx.DiGraph())


@pytest.mark.parametrize(
    ("columns", "settings", "there", "back"),
    [
        ({"MTFCC": ["S1100", "S1400"]}, {}, 0.6 + 1.5, 0.6 + 1.5),
        ({"SPEED_MPH": [30, 60.0]}, {}, drive(1500, 48.28), drive(1500, 48.28)),
        ({"fclass": ["residential"] * 2, "maxspeed": [0, 60], "oneway": ["yes", "F"]}, {}, 3, np.inf),
        ({"speed": [60, 60], "dir": [-1.0, -1.0]}, {"road_oneway_column": "DIR"}, np.inf, 2),
        ({"k": [1, 2]}, {"road_class_column": "k", "road_classes": {"1": "service", "2": "road"}}, 4.5, 4.5),
        ({}, {"road_speeds_kmh": {"road": 60}}, 2, 2),
    ],
)
def test_a_layers_columns(columns, settings, there, back):
    roads = opened(two_lines(**columns), **settings)
    assert [between(roads, A, C), between(roads, C, A)] == near([there, back])


def test_lines_join_at_shared_vertices_only_and_count_once():
    lines = [[A, B, C], [C, B, A], [(1000, 0.03), (1000, 900)], [(500, -2000), (500, 2000)]]
    shapes = [shapely.MultiLineString([at(*points)]) for points in lines]
    frame = gpd.GeoDataFrame({"kmh": [60] * 6}, geometry=[*shapes, None, shapely.Point(8, 50)], crs=4326)
    roads = opened(frame)
    assert between(roads, A, (1000, 900)) == near(1.9)
    assert between(roads, A, (500, 2000)) == np.inf
    assert len(roads.router.lines().rank) == 4
    assert "2 features" in said(roads, "dropped")
    assert "share a node or vertex" in said(roads, "warning")


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (two_lines(kind=["a", "b"]), {}, "road_class_column.*kind"),
        (two_lines(kind=["a", "b"]), {"road_class_column": "knd"}, "Did you mean 'kind'"),
        (two_lines(kind=["a", "b"]), {"road_class_column": "kind"}, "road_classes"),
        (two_lines(kmh=[9, 9], oneway=["up", ""]), {}, "holds up"),
        (two_lines(kmh=[9, 9]).set_crs(None, allow_override=True), {}, "road_crs"),
        (two_lines(kmh=[9, 9]), {"road_crs": "feet"}, "no known coordinate system"),
        (two_lines(kmh=[9, 9]), {"bounds": (0, 0, 1, 1)}, "roads span"),
        (two_lines(kmh=[9, 9]).iloc[:0], {}, "no roads"),
        (two_lines(highway=["footway", "steps"]), {}, "no roads"),
    ],
)
def test_bad_layers(frame, keys, message):
    with pytest.raises(InputError, match=message):
        opened(frame, **keys)


def test_a_file_of_several_layers_asks_which(tmp_path):
    for name, kmh in (("old", 30), ("new", 60)):
        two_lines(kmh=[kmh] * 2).to_file(tmp_path / "roads.gpkg", layer=name)
    with pytest.raises(InputError, match="road_layer to one of: old, new"):
        opened(tmp_path / "roads.gpkg")
    assert between(opened(tmp_path / "roads.gpkg", road_layer="new"), A, C) == near(2)
