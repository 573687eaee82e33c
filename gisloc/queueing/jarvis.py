"""Jarvis's approximation to the hypercube, in Budge, Ingolfsson and Erkut's form for whole stations."""

from collections.abc import Iterator

import numpy as np
from numba import njit

from gisloc.core.arrays import Bools, Floats, Ints
from gisloc.core.errors import GislocError
from gisloc.queueing.loss_system import LossSystem, Service, independent, ranked

_MOST_SWEEPS = 5_000
_NEGLIGIBLE = 1e-10


def jarvis(system: LossSystem, tolerance: float = 1e-8) -> Service:
    """The steady state, with each station's workload settled to within `tolerance`."""
    if (system.reachable == len(system.vehicles)).all():
        return _connected(system, tolerance)
    # The approximation ties all vehicles together, which is wrong for those that share no calls.
    answered, workload = np.zeros_like(system.drive), np.zeros(len(system.vehicles))
    for zones, stations in _islands(np.isfinite(system.drive)):
        block = np.ix_(zones, stations)
        island = ranked(
            system.rate[zones], system.vehicles[stations], system.drive[block], system.busy[block]
        )
        answered[block], workload[stations] = _connected(island, tolerance)
    return Service(answered, workload)


def _islands(has_route: Bools) -> Iterator[tuple[Bools, Bools]]:
    """The groups of zones and stations that routes connect."""
    left = np.asarray(has_route.any(axis=0))
    while left.any():
        stations, size = np.arange(len(left)) == left.argmax(), 0
        while stations.sum() > size:
            size = stations.sum()
            zones = np.asarray(has_route[:, stations].any(axis=1))
            stations = has_route[zones].any(axis=0)
        left &= ~stations
        yield zones, stations


def _connected(system: LossSystem, tolerance: float) -> Service:
    load, vehicles = system.load, system.vehicles
    if load < _NEGLIGIBLE:
        return independent(system, 0.0)
    answered = np.zeros_like(system.drive)
    odds = np.full(len(vehicles), load / vehicles.sum())
    damping, last_change = 1.0, np.inf
    for _ in range(_MOST_SWEEPS):
        chances = next_busy_chances(vehicles.sum(), load)
        odds = _with_mean(odds, vehicles, chances[0])
        workload = odds / (1 + odds)
        carried = _sweep(system, chances, workload, answered, False)
        new_load = carried.sum() / (1 - chances.prod())
        change = max(np.abs(carried / vehicles - workload).max(), abs(new_load / load - 1))
        if change < tolerance:
            return Service(
                answered, np.minimum(_sweep(system, chances, workload, answered, True) / vehicles, 1)
            )
        # s r = V (1 - r^s), solved for the odds r / (1 - r): any odds give a workload below 1.
        new_odds = carried / vehicles * (1 + odds)
        damping = max(damping * 0.7, 0.02) if change >= last_change else min(damping * 1.05, 1.0)
        odds = np.minimum(odds + damping * (new_odds - odds), 1 / _NEGLIGIBLE)
        load, last_change = load + damping * (new_load - load), change
    raise GislocError("Jarvis's approximation did not settle for this layout. Use method 'simulation'.")


def _with_mean(odds: Floats, vehicles: Ints, mean: float) -> Floats:
    """Scale the odds toward the fleet's known mean workload, which the plain iteration finds only slowly."""
    free = 1 / (1 + odds)
    return odds * (mean / (1 - mean) * (vehicles @ free) / (vehicles @ (odds * free)))


@njit(cache=True, nogil=True)
def next_busy_chances(fleet: int, load: float) -> Floats:
    """For z from 0, the chance that a vehicle is busy given that z others are: B(z + 1) / B(z).

    It equals the workload of a loss system with z fewer vehicles, so no factorial is ever formed.
    """
    chances, blocked = np.empty(fleet), 1.0
    for count in range(1, fleet + 1):
        chances[fleet - count] = load / (count + load * blocked)
        blocked *= chances[fleet - count]
    return chances


@njit(cache=True, nogil=True)
def _sweep(system: LossSystem, chances: Floats, workload: Floats, answered: Floats, record: bool) -> Floats:
    """Share out every zone's calls, and return the Erlangs that each station then carries."""
    vehicles, stations = system.vehicles, len(system.vehicles)
    mean, blocked = chances[0], 1.0
    for chance in chances:
        blocked *= chance
    carried, weights = np.zeros(stations), np.empty(stations)
    has_free, relative = np.empty(stations), np.empty(stations)
    for station in range(stations):
        has_free[station] = (1 - workload[station] ** vehicles[station]) / (1 - mean ** vehicles[station])
        relative[station] = workload[station] / mean
    for zone in range(len(system.rate)):
        ranking = system.ranking[zone]
        depth, total = _weigh_ranks(ranking, vehicles, chances, has_free, relative, weights)
        scale = (1 - blocked) / total
        for rank in range(min(depth, system.reachable[zone])):
            station, share = ranking[rank], weights[rank] * scale
            carried[station] += system.rate[zone] * system.busy[zone, station] * share
            if record:
                answered[zone, station] = share
    return carried


@njit(cache=True, nogil=True, inline="always")
def _weigh_ranks(
    ranking: Ints, vehicles: Ints, chances: Floats, has_free: Floats, relative: Floats, weights: Floats
) -> tuple[int, float]:
    """Fill in one zone's f by rank, up to a factor. Returns how many ranks matter, and their sum."""
    all_busy, ahead, rank, total = 1.0, 0, 0, 0.0
    while rank < len(ranking) and all_busy > _NEGLIGIBLE:
        station = ranking[rank]
        full, step = 1.0, 1.0
        for _ in range(vehicles[station]):
            full *= chances[ahead]
            step *= chances[ahead] * relative[station]
            ahead += 1
        weights[rank] = all_busy * (1 - full) * has_free[station]
        total += weights[rank]
        # Around hot spots the correction factor can take this chance above 1, and the error then compounds.
        all_busy *= min(step, 1.0)
        rank += 1
    return rank, total
