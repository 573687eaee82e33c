"""Erlang's formulas. Loads are in Erlangs: calls per hour times busy hours."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def erlang_b(vehicles: ArrayLike, load: ArrayLike) -> Any:
    """The chance that every vehicle is busy, where such calls are lost. The arguments broadcast."""
    counts, offered = np.broadcast_arrays(np.asarray(vehicles), np.asarray(load, float))
    blocked = np.ones(counts.shape)
    for count in range(1, int(counts.max(initial=0)) + 1):
        overflow = offered * blocked
        blocked = np.where(count <= counts, overflow / (count + overflow), blocked)
    return blocked[()]


def erlang_c(vehicles: ArrayLike, load: ArrayLike) -> Any:
    """The chance that a call waits, where calls queue: 1 if the fleet cannot carry the load."""
    counts, offered = np.asarray(vehicles), np.asarray(load, float)
    blocked = erlang_b(counts, offered)
    stable = offered < counts
    return np.where(stable, counts * blocked / np.where(stable, counts - offered * (1 - blocked), 1), 1.0)[()]


def fewest_vehicles(load: float, blocked_share: float) -> int:
    """The smallest fleet whose Erlang B is at most this share, which must be above zero."""
    count, blocked = 0, 1.0
    while blocked > blocked_share:
        count += 1
        blocked = load * blocked / (count + load * blocked)
    return count
