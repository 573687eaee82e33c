from itertools import product

import numpy as np
import pytest

import gisloc
from gisloc import models
from tests.tiny import placements, tiny_region


def worth_by_hand(region, vehicles, busy, worth):
    """Each call goes to the nearest free vehicle, and is worth `worth(minutes)`. One value per period."""
    totals = np.zeros(len(vehicles))
    for t, zone in np.ndindex(region.calls_per_hour.shape):
        drives = sorted(np.repeat(region.minutes[t, :, zone], vehicles[t]))
        chances = [(1 - busy[t]) * busy[t] ** k for k in range(len(drives))]
        totals[t] += region.call_shares[t, zone] * sum(
            p * worth(d) for p, d in zip(chances, drives, strict=True)
        )
    return totals


def enumerate_best(region, case):
    """The optimum of td-mexclp, or None."""
    fleet, periods = case["vehicles"], len(region.periods)
    reach = region.minutes + case["pretrip_minutes"] <= case["target_minutes"]
    kept = [int(site) for site in case["kept_sites"]]
    capacity = [most * (str(j) in case["sites"] or j in kept) for j, most in enumerate(case["site_capacity"])]
    choices = []
    for t, busy in enumerate(case["busy_fraction"]):
        layouts = [x for x in placements(fleet[t], capacity) if not case["cover_all"] or (x @ reach[t]).all()]
        choices.append([(x, region.call_shares[t] @ (1 - busy ** (x @ reach[t]))) for x in layouts])
    values = []
    for choice in product(*choices):
        x = np.array([layout for layout, _ in choice])
        used = x.any(axis=0)
        if used[kept].all() and used.sum() <= case["max_bases"]:
            change = np.roll(x, -1, axis=0) - x if periods > 1 else 0 * x
            moves = np.minimum(change.clip(0).sum(axis=1), (-change).clip(0).sum(axis=1)).sum()
            penalties = used @ case.get("base_penalty", 0 * used) + case.get("relocation_penalty", 0) * moves
            values.append(sum(value for _, value in choice) - penalties)
    return max(values, default=None)


def random_case(seed, periods):
    rng = np.random.default_rng(seed)
    return {
        "vehicles": rng.integers(0 if seed % 4 == 0 else 2, 5, periods),
        "target_minutes": 13 + 4 * (seed % 3 == 0),
        "pretrip_minutes": rng.choice([0, 2]),
        "busy_fraction": rng.choice([0, 0.2, 0.5, 0.8], periods),
        "base_penalty": rng.choice([0, 0.01, 0.1], 4) * (seed % 5 > 0),
        "relocation_penalty": rng.choice([0, 0.002, 0.05]),
        "site_capacity": rng.integers(1, 4, 4),
        "sites": [str(site) for site in rng.permutation(4)[: rng.choice([3, 4, 4])]],
        "kept_sites": [str(site) for site in rng.permutation(4)[: rng.choice([0, 0, 1, 2])]],
        "max_bases": rng.choice([2, 3, 4, 4]),
        "cover_all": seed % 3 == 0,
    }


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("name", ["TDMEXCLP", "TIMEXCLP", "MEXCLP"])
def test_every_method_matches_enumeration(name, seed):
    periods = 1 if name == "MEXCLP" else 2 + seed % 2
    region, case = tiny_region(seed, periods=periods), random_case(seed, periods)
    if name != "TDMEXCLP":
        del case["relocation_penalty"]
    if name == "TIMEXCLP":
        del case["base_penalty"]
    model, best = getattr(models, name)(**case), enumerate_best(region, case)
    if best is None:
        with pytest.raises(gisloc.InfeasibleError):
            gisloc.solve(region, model)
        return
    for method in ("search", "mip", "auto"):
        plan = gisloc.solve(region, model, method, gap=0)
        assert plan.objective == pytest.approx(best, abs=1e-7), method
        assert (plan.vehicles.sum(axis=1) == case["vehicles"]).all()
        assert method == "search" or plan.status == "optimal"
