"""A first layout: vehicles placed where they add most, one in every period at a time."""

import numpy as np

from gisloc.core.arrays import Bools, Ints
from gisloc.solvers.covering.state import State, cover_gains, rearrange
from gisloc.solvers.covering.statement import Problem

_SHORTLIST = 24


def place_greedily(problem: Problem, state: State) -> Ints:
    """A layout that keeps every rule about sites, though perhaps not the zones' requirements."""
    vehicles = np.zeros((problem.periods, problem.sites), np.int64)
    for site in np.flatnonzero(problem.kept):
        vehicles[np.argmax(problem.fleet - vehicles.sum(axis=1)), site] = 1
    rearrange(state, vehicles)
    # Gains mostly fall as vehicles are added, so only the sites that last looked best are worked out anew.
    gains = np.full(problem.sites, np.inf)
    while (waiting := np.sign(state.vehicles[:, -1])).any():
        used = vehicles.any(axis=0)
        room = (vehicles < problem.capacity) & (waiting > 0)[:, None]
        sites = np.flatnonzero(room.any(axis=0) & (used | _may_open(problem, used)))
        cost = np.where(used, 0.0, problem.base_penalty)
        if np.isfinite(gains[sites]).all():
            sites = sites[np.argsort((cost - gains)[sites], kind="stable")[:_SHORTLIST]]
        fresh = np.empty(len(sites))
        cover_gains(state, problem.sites, waiting, sites, fresh)
        gains[sites] = fresh
        site = sites[np.argmax(fresh - cost[sites])]
        vehicles[:, site] += room[:, site]
        rearrange(state, vehicles)
    return vehicles


def _may_open(problem: Problem, used: Bools) -> Bools:
    """The sites after which the bases still allowed could hold the largest fleet."""
    left = problem.max_bases - used.sum()
    if left <= 0:
        return np.zeros_like(used)
    largest = np.sort(problem.capacity[~used])[::-1][: left - 1]
    return problem.capacity >= problem.fleet.max() - problem.capacity[used].sum() - largest.sum()
