"""Regions small enough to enumerate."""

from itertools import product

import numpy as np

from gisloc import Region


def tiny_region(seed, *, periods=1, sites=4, zones=7, unreachable=0.1):
    """Asymmetric times of 1 to 20 minutes, some pairs with no route, and one zone with no calls."""
    rng = np.random.default_rng(seed)
    minutes = rng.uniform(1, 20, (periods, sites, zones))
    minutes[:, rng.random((sites, zones)) < unreachable] = np.inf
    calls = rng.uniform(0.02, 0.3, (periods, zones))
    calls[:, rng.integers(zones)] = 0
    site_minutes = rng.uniform(1, 20, (periods, sites, sites)) * (1 - np.eye(sites))
    hours = rng.uniform(1, 3, periods)
    return Region.from_arrays(minutes, calls, site_minutes, hours * 24 / hours.sum())


def placements(vehicles, capacity):
    """Every way to stand exactly this many vehicles at sites with these capacities."""
    ranges = [range(min(int(most), vehicles) + 1) for most in capacity]
    return [np.array(counts) for counts in product(*ranges) if sum(counts) == vehicles]
