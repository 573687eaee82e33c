"""The relocations that a layout implies between periods."""

from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

from gisloc.core.arrays import Ints
from gisloc.core.plan import Move
from gisloc.core.region import Region

_NO_ROUTE_MINUTES = 1e7


def relocations_per_day(region: Region, vehicles: Ints) -> float:
    """Going on or off duty is free, so a change of period moves the smaller of the rise and the fall."""
    total = 0.0
    for before, after, frequency in region.calendar.transitions:
        change = vehicles[after] - vehicles[before]
        total += frequency * min(change[change > 0].sum(), -change[change < 0].sum())
    return float(total)


def shortest_moves(region: Region, vehicles: Ints) -> tuple[Move, ...]:
    """Who drives where, in the least time at the new period's speeds; in site order without such times."""
    moves = []
    names, ids, sites = region.period_names, region.site_ids, np.arange(len(region.sites))
    for before, after, _ in region.calendar.transitions:
        change = vehicles[after] - vehicles[before]
        leaving, arriving = np.repeat(sites, np.maximum(-change, 0)), np.repeat(sites, np.maximum(change, 0))
        times = None if region.site_minutes is None else region.site_minutes[after]
        if times is not None:
            cost = np.minimum(times[np.ix_(leaving, arriving)].astype(float), _NO_ROUTE_MINUTES)
            rows, columns = linear_sum_assignment(cost)
            leaving, arriving = leaving[rows], arriving[columns]
        for (origin, goal), count in Counter(zip(leaving, arriving, strict=False)).items():
            minutes = None if times is None else float(times[origin, goal])
            moves.append(Move(names[before], names[after], ids[origin], ids[goal], count, minutes))
    return tuple(moves)
