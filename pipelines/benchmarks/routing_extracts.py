"""Smaller and larger versions of an OpenStreetMap extract, for the routing benchmarks."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import osmium
from osmium.osm import mutable

LINKS_BETWEEN_COPIES = 10


@dataclass(frozen=True)
class Extract:
    lonlat: Any
    """[node, 2]."""
    ways: list[tuple[Any, dict[str, str]]]
    """Each road's positions among the nodes, and its tags."""

    @classmethod
    def read(cls, path: Path, share: float) -> Self:
        """The roads of a file, or only this share of them from its middle."""
        number: dict[int, int] = {}
        points: list[tuple[float, float]] = []
        ways = []
        reader: Any = osmium.FileProcessor(path).with_locations()
        for way in reader.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
            nodes = [node for node in way.nodes if node.location.valid()]
            for node in nodes:
                if node.ref not in number:
                    number[node.ref] = len(points)
                    points.append((node.lon, node.lat))
            if len(nodes) > 1 and "highway" in way.tags:
                ways.append((np.array([number[node.ref] for node in nodes]), dict(way.tags)))
        lonlat = np.array(points)
        outward = np.abs(lonlat[[nodes[0] for nodes, _ in ways]] - np.median(lonlat, axis=0)).max(axis=1)
        return cls(lonlat, [ways[way] for way in np.flatnonzero(outward <= np.quantile(outward, share))])

    def _nodes(self, *classes: str) -> Any:
        chosen = [nodes for nodes, tags in self.ways if not classes or tags.get("highway") in classes]
        return np.unique(np.concatenate(chosen))

    def street_points(self, count: int) -> Any:
        """Random points a few metres from residential streets."""
        random = np.random.default_rng(0)
        return self.lonlat[random.choice(self._nodes("residential"), count)] + random.normal(
            0, 1e-4, (count, 2)
        )

    def _shift(self, copy: Any) -> Any:
        return np.multiply.outer(copy, (1.02 * np.ptp(self.lonlat[self._nodes(), 0]), 0))

    def spread_over_copies(self, points: Any, copies: int) -> Any:
        return points + self._shift(np.arange(len(points)) % copies)

    def write(self, path: Path, copies: int = 1) -> Path:
        """Write copies in a row, joining each one's eastern main roads to the next one's western."""
        used, stride = self._nodes(), len(self.lonlat)
        main = self._nodes("primary", "secondary", "tertiary")
        main = main[np.argsort(self.lonlat[main, 1])]
        bands = [
            band[np.argsort(self.lonlat[band, 0])] for band in np.array_split(main, LINKS_BETWEEN_COPIES)
        ]
        links = [(np.array([band[-1], band[0] + stride]), {"highway": "primary"}) for band in bands]
        with osmium.SimpleWriter(path) as writer:
            for copy in range(copies):
                ids, points = used + copy * stride + 1, self.lonlat[used] + self._shift(copy)
                for id_, point in zip(ids.tolist(), points.tolist(), strict=True):
                    writer.add_node(mutable.Node(id=id_, location=tuple(point)))
            ways = ((copy, way) for copy in range(copies) for way in self.ways + links * (copy < copies - 1))
            for id_, (copy, (nodes, tags)) in enumerate(ways, start=1):
                writer.add_way(mutable.Way(id=id_, nodes=(nodes + copy * stride + 1).tolist(), tags=tags))
        return path
