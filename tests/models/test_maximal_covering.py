"""mclp, bacop1, bacop2 and malp."""

import numpy as np
import pytest

import gisloc
from gisloc import Region, models
from tests.models.classic_cases import METHODS, assert_optimal, draw_case, needed_in_reach, scattered_region

FLEETS = [2, 3, 1, 4, 0, 7]


@pytest.mark.parametrize("seed", range(18))
def test_mclp_matches_enumeration(seed):
    case, vehicles = draw_case(seed), FLEETS[seed % 6]
    penalty, bases = (0.08 if seed % 5 == 3 else 0), (2 if seed % 4 == 1 else None)
    values = [
        case.shares @ (x @ case.reach(8) > 0) - penalty * np.count_nonzero(x)
        for x in case.layouts(vehicles)
        if np.count_nonzero(x) <= (bases or 5)
    ]
    model = models.MCLP(
        vehicles=vehicles, target_minutes=8, base_penalty=penalty, max_bases=bases, **case.settings
    )
    assert_optimal(case, model, values)


@pytest.mark.parametrize("seed", range(12))
def test_bacop1_matches_enumeration(seed):
    case, vehicles = draw_case(seed), FLEETS[seed % 6]
    counts = [x @ case.reach(15) for x in case.layouts(vehicles)]
    values = [case.shares @ (count >= 2) for count in counts if count.all()]
    assert_optimal(case, models.BACOP1(vehicles=vehicles, target_minutes=15, **case.settings), values)


@pytest.mark.parametrize("seed", range(12))
def test_bacop2_matches_enumeration(seed):
    case, vehicles, weight = draw_case(seed), FLEETS[seed % 6], [0.3, 0.8, 0.5, 0, 1][seed % 5]
    counts = [x @ case.reach(9) for x in case.layouts(vehicles)]
    values = [case.shares @ ((1 - weight) * (count >= 1) + weight * (count >= 2)) for count in counts]
    model = models.BACOP2(vehicles=vehicles, target_minutes=9, backup_weight=weight, **case.settings)
    assert_optimal(case, model, values)


@pytest.mark.parametrize("variant", ["system", "local", "queueing"])
@pytest.mark.parametrize("seed", range(6))
def test_malp_matches_enumeration(seed, variant):
    case, vehicles = draw_case(seed), FLEETS[seed]
    busy = {"alpha": 0.85, "busy_fraction": 0.35, "busy_minutes": 70}
    needed = needed_in_reach(case, case.reach(10), variant, **busy)
    values = [case.shares @ (x @ case.reach(10) >= needed) for x in case.layouts(vehicles)]
    model = models.MALP(vehicles=vehicles, target_minutes=10, variant=variant, **busy, **case.settings)
    assert_optimal(case, model, values)


@pytest.mark.parametrize("seed", range(4))
def test_mclp_search_proves_what_the_mip_finds(seed):
    region, model = scattered_region(seed, 90), models.MCLP(vehicles=9, target_minutes=5)
    search, mip = (gisloc.solve(region, model, method) for method in ("search", "mip"))
    assert search.status == mip.status == "optimal"
    assert search.objective == pytest.approx(mip.objective, rel=1e-4)


def test_calls_and_zones_covered_are_told_apart():
    plan = gisloc.solve(
        Region.from_arrays([[1, 9], [9, 1]], [1, 99]), models.MCLP(vehicles=1, target_minutes=5)
    )
    assert plan.figures == pytest.approx({"share_of_calls_covered": 0.99, "share_of_zones_covered": 0.5})


@pytest.mark.parametrize("method", METHODS)
def test_mclp_ties_go_to_the_shorter_drive(method):
    region = Region.from_arrays([[4, 4, np.inf], [1, 2, np.inf], [3, 3, np.inf]], [1, 1, 2])
    plan = gisloc.solve(region, models.MCLP(vehicles=1, target_minutes=5), method)
    assert (plan.bases, plan.objective) == (("1",), 0.5)


def test_bacop1_must_cover_a_zone_with_no_calls():
    region = Region.from_arrays([[1, 9], [9, 1]], [1, 0])
    plan = gisloc.solve(region, models.BACOP1(vehicles=2, target_minutes=5))
    assert (plan.objective, plan.expected_coverage) == (0, 1)
    with pytest.raises(gisloc.InfeasibleError, match="2 vehicles"):
        gisloc.solve(region, models.BACOP1(vehicles=1, target_minutes=5))


def test_malp_derives_its_busy_fraction_in_each_period():
    region = Region.from_arrays([[1]], [[0.3], [1.8]])
    plan = gisloc.solve(region, models.MALP(vehicles=3, target_minutes=5, busy_minutes=60))
    assert plan.tables["vehicles_needed"]["vehicles"].tolist() == [1, 5]
    assert plan.objective == pytest.approx(1 / 7)
    assert "takes 5 vehicles" in plan.notes[0]
