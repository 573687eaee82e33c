"""An invented town, small enough to check by hand: a grid of streets under three zones side by side."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

import gisloc

WEST, SOUTH, BLOCK = 8.0, 50.0, 0.002
ZONE_IDS = ("02134", "1012", "SW1A")
DAY_AND_NIGHT = [{"name": "day", "hours": "06:00-22:00"}, {"name": "night", "hours": "22:00-06:00"}]


def at(x, y):
    """The position so many blocks east and north of the town's corner."""
    return round(WEST + x * BLOCK, 7), round(SOUTH + y * BLOCK, 7)


def box(x0, y0, x1, y1):
    return shapely.box(*at(x0, y0), *at(x1, y1))


def zones(**columns):
    """Each is five blocks wide, and holds five north-south streets."""
    shapes = [box(x - 0.5, -0.5, x + 4.5, 4.5) for x in (0, 5, 10)]
    return gpd.GeoDataFrame(
        {"postcode": ZONE_IDS, "population": [100, 300, 600], **columns}, geometry=shapes, crs=4326
    )


def graph():
    streets = nx.grid_2d_graph(15, 5)
    for (x, y), data in streets.nodes(data=True):
        data["x"], data["y"] = at(x, y)
    nx.set_edge_attributes(streets, "residential", "highway")
    return streets


def write_osm(path, nodes=(), ways=(), relations=""):
    """The streets, and further (x, y, tags) nodes and ([(x, y), ...], tags) ways, numbered from 1000."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    lines = [[(x, y) for x in range(15)] for y in range(5)] + [[(x, y) for y in range(5)] for x in range(15)]
    all_ways = [*enumerate(((line, {"highway": "residential"}) for line in lines), 1), *enumerate(ways, 1000)]
    corners = {
        point: n for n, point in enumerate(dict.fromkeys(p for _, (line, _) in all_ways for p in line), 1)
    }
    all_nodes = [(n, point, {}) for point, n in corners.items()]
    all_nodes += [(n, (x, y), tags) for n, (x, y, tags) in enumerate(nodes, 1000)]
    text = "".join(
        f'<node id="{n}" lon="{at(*point)[0]}" lat="{at(*point)[1]}">{tagged(tags)}</node>'
        for n, point, tags in all_nodes
    )
    for n, (line, tags) in all_ways:
        references = "".join(f'<nd ref="{corners[point]}"/>' for point in line)
        text += f'<way id="{n}">{references}{tagged(tags)}</way>'
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{text}{relations}</osm>')
    return path


def stations(**columns):
    (lon_a, lat_a), (lon_b, lat_b) = at(0, 0), at(14, 4)
    return pd.DataFrame({"id": ["A", "B"], "lon": [lon_a, lon_b], "lat": [lat_a, lat_b], **columns})


def build(**keys):
    """The town on straight lines, unless the keys give roads or a matrix."""
    travel = {} if {"roads", "matrix"} & set(keys) else {"straight_line_kmh": 30}
    demand = {} if "calls" in keys else {"calls_per_day": 24, "zone_weight": "population"}
    return gisloc.build_region(**{"zones": zones(), **travel, **demand, **keys})


def hourly(days=10, start="2025-01-06", postcode="1012"):
    """A log with one call at half past every hour."""
    times = pd.date_range(f"{start} 00:30", periods=24 * days, freq="h")
    return pd.DataFrame({"time": times.strftime("%Y-%m-%d %H:%M:%S"), "postcode": postcode})


def scattered(count, x, y, seed=0):
    """Calls an hour apart, at positions drawn between these blocks."""
    rng = np.random.default_rng(seed)
    lon, lat = WEST + rng.uniform(*x, count) * BLOCK, SOUTH + rng.uniform(*y, count) * BLOCK
    return pd.DataFrame(
        {"time": pd.date_range("2025-01-06 00:30", periods=count, freq="h"), "lon": lon, "lat": lat}
    )


def said(region, kind=None):
    return "\n".join(finding.text for finding in region.provenance.findings if kind in (None, finding.kind))
