"""Reading roads from a networkx graph, such as osmnx makes, or from its GraphML file."""

import ast
import math
from collections.abc import Mapping
from pathlib import Path
from statistics import harmonic_mean
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import shapely

from gisloc.core.arrays import Floats
from gisloc.core.errors import InputError, suggestion
from gisloc.core.provenance import Finding
from gisloc.ingest.roads.classes import UNKNOWN_CLASS
from gisloc.ingest.roads.lines import SPEED_COLUMNS, speed_unit
from gisloc.ingest.roads.network import offsets_of
from gisloc.ingest.roads.profile import TAGS, Road, road_of
from gisloc.ingest.roads.settings import RoadSettings
from gisloc.ingest.roads.sphere import as_lonlat
from gisloc.ingest.roads.ways import Ways

_COORDINATES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


def read_graphml(path: Path) -> Any:
    import networkx

    try:
        return networkx.read_graphml(path, force_multigraph=True)
    except (ParseError, networkx.NetworkXError, KeyError, ValueError, OSError, EOFError) as error:
        raise InputError(f"{path} cannot be read as GraphML ({error}). Save it again with osmnx.") from None


def read_graph(graph: Any, label: str, settings: RoadSettings) -> Ways:
    """The drivable edges: each one way in a directed graph, and both ways in an undirected one."""
    number = {node: position for position, node in enumerate(graph)}
    xy = [_position(node, data, label) for node, data in graph.nodes(data=True)]
    keys = {key for *_, data in graph.edges(data=True) for key in data}
    if (column := settings.road_speed_column) and column not in keys:
        raise InputError(f"road_speed_column: no edge of {label} has '{column}'. {suggestion(column, keys)}")
    points: list[Any] = []
    counts, ends, roads, names, metres = [], [], [], [], []
    profiles: dict[Any, Road | None] = {}
    for tail, head, data in graph.edges(data=True):
        tags, limits, unit = _tags(data, settings, graph.is_directed())
        if (key := (*tags.items(), limits, unit)) not in profiles:
            profiles[key] = _merged_road(tags, limits, unit, settings)
        if road := profiles[key]:
            shape = _shape(xy[number[tail]], xy[number[head]], data.get("geometry"))
            points += shape
            counts.append(len(shape))
            ends.append((number[tail], number[head]))
            roads.append(road)
            names.append(tuple(name for key in ("name", "ref", "osmid") for name in _values(data.get(key))))
            metres.append(_number(data.get("length")))

    node, offsets = len(number) + np.arange(len(points)), offsets_of(counts)
    node[offsets[:-1]], node[offsets[1:] - 1] = np.array(ends, np.int64).reshape(-1, 2).T
    findings = []
    if count := graph.number_of_edges() - len(roads):
        findings.append(Finding("dropped", f"{label}: {count:,} edges are paths or otherwise not driven."))
    crs = settings.road_crs or graph.graph.get("crs") or "EPSG:4326"
    return Ways(
        label=label,
        lonlat=as_lonlat(np.array(points, float).reshape(-1, 2), crs, label),
        node=node,
        counts=np.array(counts, np.int64),
        roads=roads,
        names=names,
        stated_metres=np.array(metres),
        findings=findings,
        from_osm="osmid" in keys,
    )


def _position(node: Any, data: Mapping[str, Any], label: str) -> tuple[float, float]:
    for x, y in _COORDINATES:
        try:
            return float(data[x]), float(data[y])
        except (KeyError, TypeError, ValueError):
            continue
    raise InputError(f"{label}: node {node!r} has no position. Give every node the numbers x and y.")


def _shape(start: tuple[float, float], end: tuple[float, float], geometry: Any) -> list[Any]:
    line = shapely.from_wkt(geometry, on_invalid="ignore") if isinstance(geometry, str) else geometry
    if not isinstance(line, shapely.LineString) or line.is_empty:
        return [start, end]
    points: Floats = shapely.get_coordinates(line)
    if math.dist(points[0], start) > math.dist(points[-1], start):
        points = points[::-1]
    return [start, *points[1:-1].tolist(), end]


def _values(value: Any) -> tuple[str, ...]:
    """An attribute's values. osmnx gives a list where it merged edges, and GraphML holds that as text."""
    if isinstance(value, str) and value.startswith("["):
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            return (value,)
    values = value if isinstance(value, list | tuple | set) else [value]
    return tuple(text for item in values if (text := str(item)) not in ("", "None", "nan"))


def _number(value: Any) -> float:
    """A finite number of zero or more, else NaN."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return math.nan
    return number if 0 <= number < math.inf else math.nan


def _tags(
    data: Mapping[str, Any], settings: RoadSettings, directed: bool
) -> tuple[dict[str, tuple[str, ...]], tuple[str, ...], float]:
    """An edge's tags, the speeds of its parts, and their unit."""
    tags = {key: values for key in data if key in TAGS and (values := _values(data[key]))}
    is_other = any(_values(data.get(key)) for key in ("waterway", "railway", "route"))
    tags.setdefault("highway", ("",) if is_other else (UNKNOWN_CLASS,))
    tags["oneway"] = ("yes" if directed else "no",)
    tags.pop("oneway:emergency", None)
    forward, backward = tags.pop("maxspeed:forward", ()), tags.pop("maxspeed:backward", ())
    limits = (backward if str(data.get("reversed")) == "True" else forward) or tags.get("maxspeed", ())

    if column := settings.road_speed_column:
        return tags, _values(data.get(column)), speed_unit(column, settings)
    # osmnx gives a merged edge the mean of its limits as speed_kph, and derives travel_time from that.
    if not (len(limits) > 1 and len(_values(data.get("speed_kph"))) == 1):
        seconds, metres = _number(data.get("travel_time")), _number(data.get("length"))
        if seconds > 0 and metres > 0:
            return tags, (f"{3.6 * metres / seconds:.6f}",), 1.0
        for column in SPEED_COLUMNS:
            if column != "maxspeed" and (speeds := _values(data.get(column))):
                return tags, speeds, speed_unit(column, settings)
    return tags, limits, speed_unit("maxspeed", settings)


def _merged_road(
    tags: dict[str, tuple[str, ...]], limits: tuple[str, ...], unit: float, settings: RoadSettings
) -> Road | None:
    """The lengths of a merged edge's parts are lost, so they are taken as equal, and their times added."""
    shared = {key: min(values) for key, values in tags.items() if key != "maxspeed"}
    speeds = [{"maxspeed": limit} for limit in limits] or [{}]
    found = [
        road_of(shared | speed | {"highway": name}, settings, unit)
        for name in tags["highway"]
        for speed in speeds
    ]
    parts = [part for part in found if part]
    if len(parts) < len(found):
        return None
    road_class, forward, backward, frontage, source = zip(*parts, strict=True)
    return Road(max(road_class), harmonic_mean(forward), harmonic_mean(backward), max(frontage), max(source))
