"""Seeded tiny cases for the classic models, with the common site settings drawn at random."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import poisson

import gisloc
from tests.tiny import tiny_region

METHODS = ("search", "mip", "auto")


class Case(NamedTuple):
    region: gisloc.Region
    settings: dict
    capacity: np.ndarray
    kept: np.ndarray
    rng: np.random.Generator

    @property
    def minutes(self):
        return self.region.minutes[0]

    @property
    def calls(self):
        return self.region.calls_per_hour[0]

    @property
    def shares(self):
        return self.calls / self.calls.sum()

    def reach(self, target):
        return self.minutes + self.settings["pretrip_minutes"] <= target

    def layouts(self, vehicles=None, most=1):
        """Every layout of so many vehicles, or of any number with at most `most` at a site."""
        limit = most if vehicles is None else vehicles
        ranges = [
            range(low, min(high, limit) + 1) for low, high in zip(self.kept, self.capacity, strict=True)
        ]
        return [np.array(counts) for counts in product(*ranges) if vehicles in (None, sum(counts))]


def draw_case(seed, *, sites=5, zones=8, unreachable=0.1):
    rng = np.random.default_rng(seed + 1000)
    settings = {"pretrip_minutes": float(rng.choice([0, 1.5]))}
    capacity, kept = np.full(sites, 99), np.zeros(sites, int)
    if rng.random() < 0.4:
        capacity = rng.integers(1, 4, sites)
        settings["site_capacity"] = capacity.copy()
    if rng.random() < 0.3:
        capacity[0] = 0
        settings["sites"] = [str(site) for site in range(1, sites)]
    if rng.random() < 0.3:
        kept[2] = 1
        settings["kept_sites"] = ["2"]
    region = tiny_region(seed, sites=sites, zones=zones, unreachable=unreachable)
    return Case(region, settings, capacity, kept, rng)


def assert_optimal(case, model, values):
    """Every method finds the best of the feasible layouts' `values`, or says that there is none."""
    values = [value for value in values if np.isfinite(value)]
    for method in METHODS:
        if not values:
            errors = (gisloc.InfeasibleError, gisloc.NoPlanError)
            with pytest.raises(errors if method == "search" else errors[0]):
                gisloc.solve(case.region, model, method)
            continue
        best = max(values) if model.maximises else min(values)
        plan = gisloc.solve(case.region, model, method)
        assert plan.objective == pytest.approx(best, abs=1e-9), method
        assert not any("contradicted" in note for note in plan.notes), method
        assert method == "search" or plan.status == "optimal", method
        assert (case.kept <= plan.vehicles[0]).all()
        assert (plan.vehicles[0] <= case.capacity).all()


def scattered_region(seed, zones, sites=None):
    """Random points in a square 30 minutes wide, the first of which are the sites."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 30, (zones, 2))
    minutes = np.linalg.norm(points[:sites, None] - points, axis=2)
    return gisloc.Region.from_arrays(minutes, rng.lognormal(-3, 0.7, zones))


def needed_in_reach(case, reach, variant, *, alpha, busy_fraction, busy_minutes):
    """Each zone's b, by trying 1, 2, ... in the published formulas."""
    nearest = np.where(case.capacity[:, None] > 0, case.minutes, np.inf).argmin(axis=0)
    all_busy = {
        "system": lambda b, load: busy_fraction**b,
        "local": lambda b, load: (load / b) ** b,
        "queueing": lambda b, load: poisson.pmf(b, load) / poisson.cdf(b, load),
    }[variant]
    loads = reach[nearest] @ case.calls * busy_minutes / 60
    return np.array([next(b for b in range(1, 99) if all_busy(b, load) <= 1 - alpha) for load in loads])
