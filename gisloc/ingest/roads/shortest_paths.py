"""Shortest paths: customisable contraction hierarchies, or Dijkstra's algorithm for a little work.

All add the same whole numbers, so an answer never depends on which of them gave it.
"""

import threading
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gisloc.core.arrays import Floats, Ints
from gisloc.ingest.roads.arcs import NO_ROUTE, TICKS_PER_MINUTE, Arcs, Ends

try:
    import routingkit_cch as routingkit
except ImportError:
    routingkit = None  # type: ignore[assignment]

SEARCHES_BEFORE_ORDERING = 100
"""Ordering the nodes costs about as much as this many of Dijkstra's searches."""
BATCHED_WORK = 10_000_000
"""Sources times nodes, from which a table repays loading the compiled kernels."""
_BLOCK_CELLS = 4_000_000


class Hierarchy:
    """What does not depend on speeds. It is built when first needed."""

    def __init__(self, arcs: Arcs, order: Ints | None = None) -> None:
        self.arcs = arcs
        self.order = order
        self.searches = 0
        self.available = routingkit is not None and len(arcs.tail) > 0

    def pays_for(self, searches: int) -> bool:
        """Whether the work so far, with this much more, is worth a hierarchy."""
        self.searches += searches
        return self.available and self.searches > SEARCHES_BEFORE_ORDERING

    @cached_property
    def contracted(self) -> Any:
        return routingkit.CCH(
            self._ordered().tolist(), self.arcs.tail.tolist(), self.arcs.head.tolist(), False
        )

    @cached_property
    def batches(self) -> Any:
        from gisloc.ingest.roads.batches import Batches

        return Batches(self.arcs, self._ordered())

    def _ordered(self) -> Ints:
        self.searches += SEARCHES_BEFORE_ORDERING
        if self.order is None:
            tail, head = self.arcs.tail.tolist(), self.arcs.head.tolist()
            lon, lat = self.arcs.lonlat.T.tolist()
            self.order = np.array(routingkit.compute_order_inertial(len(lon), tail, head, lat, lon), np.int32)
        return self.order


class Metric:
    """The graph under one set of times."""

    def __init__(self, hierarchy: Hierarchy, lane_minutes: Floats) -> None:
        self.hierarchy = hierarchy
        self.arcs = hierarchy.arcs
        self.lane_ticks = np.minimum(np.rint(lane_minutes * TICKS_PER_MINUTE), NO_ROUTE)
        """Finite, so that none of a forbidden lane takes no time."""
        self._queries = threading.local()

    def table(self, sources: Ends, targets: Ends) -> Floats:
        """[source, target] ticks."""
        backwards = len(sources.node) > len(targets.node)
        few, many = (targets, sources) if backwards else (sources, targets)
        ticks = np.empty((len(sources.node), len(targets.node)))
        rows = ticks.T if backwards else ticks
        if not self.hierarchy.pays_for(2 * len(rows)):
            self._search(few, many, backwards, rows)
        elif len(rows) * len(self.arcs.lonlat) < BATCHED_WORK:
            self._sweep(few, many, backwards, rows)
        else:
            self.hierarchy.batches.fill(self._arc_ticks, few, many, backwards, rows)
        ticks[~(ticks < NO_ROUTE)] = np.inf
        return ticks

    def path(self, source: Ends, target: Ends) -> tuple[int, Ints] | None:
        """The node at which the fastest drive between two single points enters the graph, and its arcs."""
        if not (source.options(0) and target.options(0)):
            return None
        # Always the same algorithm, for they would choose differently among equally fast routes.
        if not self.hierarchy.available:
            return self._searched_path(source, target)
        if not hasattr(self._queries, "pair"):
            self._queries.pair = routingkit.CCHQuery(self._customised)
        found = self._queries.pair.run_multi(source.options(0), target.options(0))
        if found.distance is None:
            return None
        arcs = np.array(found.arc_path, np.int64)
        return int(self.arcs.tail[arcs[0]]) if len(arcs) else found.node_path[0], arcs

    def spread(self, source: Ends, limit: float) -> Floats:
        """[node] ticks from a single point; inf beyond the limit."""
        ticks = dijkstra(self._matrix[0], indices=source.node[0], limit=limit)
        return (ticks + source.ticks[0][:, None]).min(axis=0)

    @property
    def _arc_ticks(self) -> Floats:
        return np.where(self.arcs.lane < 0, 0, self.lane_ticks[self.arcs.lane])

    @cached_property
    def _customised(self) -> Any:
        return routingkit.CCHMetric(self.hierarchy.contracted, self._arc_ticks.astype(np.int64).tolist())

    def _sweep(self, few: Ends, many: Ends, backwards: bool, rows: Floats) -> None:
        nodes, column = np.unique(
            np.where(many.ticks < NO_ROUTE, many.node, many.node[0, 0]), return_inverse=True
        )
        sweep = self._pinned(nodes, backwards)
        (first, second), (first_ticks, second_ticks) = column.T.copy(), many.ticks.T.copy()
        for point in range(len(rows)):
            options = few.options(point)
            # None, for no route, becomes NaN.
            ticks = np.array(sweep(options), float) if options else np.full(len(nodes), np.inf)
            np.fmin(ticks[first] + first_ticks, ticks[second] + second_ticks, out=rows[point])

    def _pinned(self, nodes: Ints, backwards: bool) -> Any:
        """A function from one point's options to its ticks to, or from, these nodes."""
        side = "sources" if backwards else "targets"
        query: Any
        pinned, query = getattr(self._queries, side, ((), None))
        if query is None:
            kind = routingkit.CCHManyToOne if backwards else routingkit.CCHOneToMany
            query = kind(self._customised, nodes.tolist())
        elif not np.array_equal(pinned, nodes):
            (query.repin_sources if backwards else query.repin_targets)(nodes.tolist())
        setattr(self._queries, side, (nodes, query))
        return query.distances_to_multi if backwards else query.distances_from_multi

    @cached_property
    def _matrix(self) -> tuple[Any, Ints]:
        """The sparse graph, and the arc behind each entry. Of parallel arcs it has only the fastest."""
        tail, head, ticks, size = self.arcs.tail, self.arcs.head, self._arc_ticks, len(self.arcs.lonlat)
        order = np.lexsort((ticks, head, tail))
        kept = order[np.diff(tail[order] * size + head[order], prepend=-1) > 0]
        starts = np.searchsorted(tail[kept], np.arange(size + 1)).astype(np.int32)
        return csr_array((ticks[kept], head[kept].astype(np.int32), starts), shape=(size, size)), kept

    def _search(self, few: Ends, many: Ends, backwards: bool, rows: Floats) -> None:
        graph = self._matrix[0].T.tocsr() if backwards else self._matrix[0]
        block = max(1, _BLOCK_CELLS // (2 * max(graph.shape[0], many.node.size)))
        for start in range(0, len(rows), block):
            part = slice(start, start + block)
            nodes, row = np.unique(few.node[part], return_inverse=True)
            to_many = (dijkstra(graph, indices=nodes)[:, many.node] + many.ticks).min(axis=2)
            rows[part] = (to_many[row] + few.ticks[part, :, None]).min(axis=1)

    def _searched_path(self, source: Ends, target: Ends) -> tuple[int, Ints] | None:
        graph, arc_of_entry = self._matrix
        ticks, before = dijkstra(graph, indices=source.node[0], return_predecessors=True)
        totals = source.ticks[0][:, None] + ticks[:, target.node[0]] + target.ticks[0]
        if not totals.min() < NO_ROUTE:
            return None
        leaving, arriving = divmod(int(totals.argmin()), 2)
        node, arcs = int(target.node[0, arriving]), []
        while (previous := int(before[leaving, node])) >= 0:
            start, stop = graph.indptr[previous : previous + 2]
            arcs.append(arc_of_entry[start + graph.indices[start:stop].searchsorted(node)])
            node = previous
        return node, np.array(arcs[::-1], np.int64)
