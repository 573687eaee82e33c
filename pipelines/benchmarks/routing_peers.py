"""The other ways to get travel-time matrices, timed for the routing benchmarks."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pipelines.benchmarks.harness import timed

NETWORKX_SOURCES = 12
_OSRM_TABLE = """
import json, sys, time, osrm
engine = osrm.OSRM(storage_config=sys.argv[1], algorithm="CH", use_shared_memory=False)
points = [tuple(point) for point in json.load(sys.stdin)]
started = time.perf_counter()
table = engine.Table(osrm.TableParameters(coordinates=points))
print(time.perf_counter() - started)
assert len(table["durations"]) == len(points)
"""


def scipy_seconds(graph: dict[str, Any], sources: int) -> float:
    """For every period's searches from junctions, scaled up from a share of each period's."""
    ends, kmh, periods = graph["ends"], graph["kmh"].ravel(), len(graph["factor"])
    tail, head, allowed = ends.ravel(), ends[:, ::-1].ravel(), np.flatnonzero(kmh)
    junctions, each = ends.max() + 1, -(-sources // periods)
    random, seconds = np.random.default_rng(0), 0.0
    for by_class, factor in zip(graph["relative"][:, 0], graph["factor"], strict=True):
        minutes = (
            np.repeat(0.06 * graph["metres"] / by_class[graph["road_class"]] / factor, 2)[allowed]
            / kmh[allowed]
        )
        matrix = csr_array((minutes, (tail[allowed], head[allowed])), shape=(junctions, junctions))
        seconds += timed(dijkstra, matrix, indices=random.choice(junctions, each))[1]
    return seconds * sources / each


def osmnx_seconds(xml: Path, searches: int) -> float:
    """To build the graph once and search it this often, scaled up from a few searches."""
    import networkx
    import osmnx

    def build() -> Any:
        return osmnx.add_edge_travel_times(osmnx.add_edge_speeds(osmnx.graph_from_xml(xml), fallback=30))

    graph, building = timed(build)
    sources = np.random.default_rng(0).choice(list(graph), NETWORKX_SOURCES).tolist()
    search = networkx.single_source_dijkstra_path_length
    return building + searches * float(
        np.mean([timed(search, graph, node, weight="travel_time")[1] for node in sources])
    )


def osrm_seconds(roads: Path, points: Any, periods: int) -> tuple[float | None, str]:
    """The seconds, or None where OSRM is not installed, and a sentence on the method or the reason."""
    python = os.environ.get("GISLOC_PEER_PYTHON", sys.executable)

    def call(*command: object, text: str = "") -> str:
        words = [str(word) for word in command]
        return subprocess.run(words, input=text, capture_output=True, text=True, check=True).stdout.strip()

    try:
        home = Path(call(python, "-c", "import osrm; print(osrm.__path__[0])"))
    except (OSError, subprocess.CalledProcessError):
        return (
            None,
            "OSRM is left out: set GISLOC_PEER_PYTHON to a Python that has the package osrm-bindings.",
        )
    with tempfile.TemporaryDirectory() as folder:
        copy, base = shutil.copy(roads, Path(folder, "roads.osm.pbf")), Path(folder, "roads.osrm")
        _, extracting = timed(call, home / "bin/osrm-extract", "-p", home / "share/profiles/car.lua", copy)
        _, contracting = timed(call, home / "bin/osrm-contract", base)
        querying = float(call(python, "-c", _OSRM_TABLE, base, text=json.dumps(points.tolist())).split()[-1])
    method = (
        f"OSRM, with its car profile and every core, extracts once ({extracting:.1f} s); its contraction "
        f"({contracting:.1f} s) and table ({querying:.2f} s) ran once and count for each period."
    )
    return extracting + periods * (contracting + querying), method
