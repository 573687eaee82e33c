"""The indexes and caches over one network, shared by the routers that differ only in pace."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from gisloc.core.arrays import Floats, Ints
from gisloc.ingest.roads.arcs import NO_ROUTE, Arcs, Ends, arcs_of, standing_of
from gisloc.ingest.roads.classes import CLASS_NAMES
from gisloc.ingest.roads.network import RoadNetwork
from gisloc.ingest.roads.shortest_paths import Hierarchy, Metric
from gisloc.ingest.roads.snapping import Snapper, Spots
from gisloc.ingest.roads.speeds import AreaShares, slowness

_METRICS, _POINTS, _POINT_ARRAYS = 24, 8192, 16


class Doors(NamedTuple):
    """How points leave, or are reached from, the graph: along their edge, then back. All are [point, 2]."""

    node: Ints
    lane: Ints
    part: Floats
    """The share of the lane that lies between the point and the node."""

    def ends(self, metric: Metric) -> Ends:
        whole = metric.lane_ticks[self.lane]
        return Ends(
            self.node, np.where((whole < NO_ROUTE) | (self.part == 0), np.rint(self.part * whole), np.inf)
        )


class Located(NamedTuple):
    spots: Spots
    exits: Doors
    entries: Doors

    def one(self, point: int) -> "Located":
        row = slice(point, point + 1)
        exits, entries = (Doors(*(column[row] for column in doors)) for doors in (self.exits, self.entries))
        return Located(self.spots.pick(row), exits, entries)


class Engine:
    """Everything is made on first use, and left behind when the engine is sent to another process."""

    def __init__(self, network: RoadNetwork, minutes: Floats, areas: AreaShares, order: Ints | None = None):
        self.network = network
        self.minutes = minutes
        """[edge, 2] before any factor."""
        self.areas = areas
        self._stored_order = order
        self.metric = lru_cache(_METRICS)(self._metric)
        self._locate_one = lru_cache(_POINTS)(self._locate)
        self._locate_many = lru_cache(_POINT_ARRAYS)(self._locate)

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.network, self.minutes, self.areas, self.order)

    @property
    def order(self) -> Ints | None:
        """The hierarchy's order of nodes, if that slow step has been taken."""
        return self.hierarchy.order if "hierarchy" in vars(self) else self._stored_order

    @cached_property
    def arcs(self) -> Arcs:
        return arcs_of(self.network, ((self.network.kmh > 0) & ~self.network.closed[:, None]).ravel())

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.arcs, self._stored_order)

    @cached_property
    def standing(self) -> Ints:
        return standing_of(self.network)

    @cached_property
    def snapper(self) -> Snapper:
        return Snapper(self.network, self.standing)

    def locate(self, lonlat: Floats) -> Located:
        return (self._locate_one if len(lonlat) == 1 else self._locate_many)(lonlat.tobytes())

    def _metric(self, profile: bytes) -> Metric:
        relative = np.frombuffer(profile).reshape(-1, len(CLASS_NAMES))
        factors = slowness(self.network, self.areas, np.maximum(relative, 1e-10))
        return Metric(self.hierarchy, (self.minutes * factors[:, None]).ravel())

    def _locate(self, points: bytes) -> Located:
        spots = self.snapper.snap(np.frombuffer(points).reshape(-1, 2))
        lane = 2 * spots.edge[:, None] + (0, 1)
        behind = np.abs(spots.share[:, None] - (0, 1))
        # A point at a junction may use any of its roads, whichever of them it was snapped to.
        at_junction = (spots.share % 1 == 0)[:, None]
        junction = self.network.ends[spots.edge, spots.share.astype(int)][:, None]
        exits = np.where(at_junction, junction, self.arcs.lane_end[lane])
        entries = np.where(at_junction, self.arcs.arrival[junction], self.arcs.lane_start[lane])
        return Located(
            spots,
            Doors(exits, lane, (1 - behind) * ~at_junction),
            Doors(entries, lane, behind * ~at_junction),
        )
