"""lscp, plscp and rel-p, and the vehicles that a zone needs, which malp shares."""

import numpy as np
import pytest
from scipy.stats import poisson

import gisloc
from gisloc import Region, models
from tests.models.classic_cases import METHODS, assert_optimal, draw_case, needed_in_reach, scattered_region


def draw_prices(case):
    """Whole, fractional or free, by turns."""
    return [np.ones(5), case.rng.integers(0, 4, 5), case.rng.uniform(0.5, 3, 5)][case.rng.integers(3)]


@pytest.mark.parametrize("seed", range(20))
def test_lscp_matches_enumeration(seed):
    case = draw_case(seed)
    price, reach = draw_prices(case), case.reach(15)
    values = [price @ x for x in case.layouts() if (x @ reach).all()]
    assert_optimal(case, models.LSCP(target_minutes=15, site_cost=price, **case.settings), values)


@pytest.mark.parametrize("variant", ["system", "local", "queueing"])
@pytest.mark.parametrize("seed", range(8))
def test_plscp_matches_enumeration(seed, variant):
    case = draw_case(seed)
    site, vehicle, reach = draw_prices(case) * (seed % 2), draw_prices(case), case.reach(16)
    needed = needed_in_reach(case, reach, variant, alpha=0.85, busy_fraction=0.35, busy_minutes=50)
    values = [
        site @ (x > 0) + vehicle @ x for x in case.layouts(most=needed.max()) if (x @ reach >= needed).all()
    ]
    busy = {"busy_fraction": 0.35} if variant == "system" else {"busy_minutes": 50, "variant": variant}
    model = models.PLSCP(
        target_minutes=16, alpha=0.85, site_cost=site, vehicle_cost=vehicle, **busy, **case.settings
    )
    assert_optimal(case, model, values)


@pytest.mark.parametrize("seed", range(16))
def test_rel_p_matches_enumeration(seed):
    case = draw_case(seed)
    site, vehicle, reach = draw_prices(case) * (seed % 2), draw_prices(case), case.reach(16)
    layouts = np.array(case.layouts(most=4))
    all_out = poisson.sf(layouts - 1, reach @ case.calls * 50 / 60)
    reliable = (np.where(reach, all_out[:, :, None], 1).prod(axis=1) <= 0.1).all(axis=1)
    model = models.RelP(
        target_minutes=16, busy_minutes=50, site_cost=site, vehicle_cost=vehicle, **case.settings
    )
    assert_optimal(case, model, ((layouts > 0) @ site + layouts @ vehicle)[reliable])


@pytest.mark.parametrize(
    "model",
    [
        models.LSCP(target_minutes=6),
        models.LSCP(target_minutes=7, site_cost=np.linspace(1, 3, 60) ** 1.5),
        models.PLSCP(target_minutes=9, busy_minutes=50),
        models.RelP(target_minutes=14, busy_minutes=20, site_cost=2),
    ],
)
def test_search_and_mip_agree_beyond_enumeration(model):
    region = scattered_region(5, 60)
    search, mip = (gisloc.solve(region, model, method) for method in ("search", "mip"))
    assert mip.status == "optimal"
    assert search.objective == pytest.approx(mip.objective)


def test_an_uncoverable_zone_is_named_with_the_target_that_works():
    region = Region.from_arrays([[3, 11.5], [4, 20]], [1, 0], zone_ids=["near", "far"])
    with pytest.raises(gisloc.InfeasibleError, match=r"far \(12.5 minutes.*at least 12.5"):
        gisloc.solve(region, models.LSCP(target_minutes=10, pretrip_minutes=1))


def test_costs_add_over_periods_and_come_as_a_table():
    region = Region.from_arrays([[[1, 1], [1, 9]], [[9, 1], [1, 9]]], [1, 1], site_ids=["A-1", "A 1"])
    plan = gisloc.solve(region, models.LSCP(target_minutes=5, site_cost={"A-1": 2.5}))
    assert (plan.objective, plan.status, plan.vehicles.tolist()) == (6, "optimal", [[1, 0], [1, 1]])


@pytest.mark.parametrize("method", METHODS)
def test_free_sites_open_only_where_needed_and_ties_go_to_the_shorter_drive(method):
    region = Region.from_arrays([[4, 4], [1, 2], [3, 3]], [1, 1])
    assert gisloc.solve(region, models.LSCP(target_minutes=5, site_cost=0), method).bases == ("1",)


def test_a_reliability_met_exactly_needs_no_further_vehicle():
    model = models.PLSCP(target_minutes=5, busy_fraction=0.1, alpha=0.99)
    plan = gisloc.solve(Region.from_arrays([[1]], [1]), model)
    assert plan.objective == plan.tables["vehicles_needed"]["vehicles"].item() == 2


def test_rel_p_reports_each_zones_reliability():
    plan = gisloc.solve(Region.from_arrays([[1]], [1]), models.RelP(target_minutes=5, busy_minutes=60))
    assert plan.objective == 3
    assert plan.expected_coverage == pytest.approx(2.5 / np.e)


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (
            models.PLSCP(target_minutes=5, busy_fraction=0.5, site_capacity=2),
            gisloc.InfeasibleError,
            "needs 4, room for 2",
        ),
        (
            models.RelP(target_minutes=5, busy_minutes=60, site_capacity=2),
            gisloc.InfeasibleError,
            "alpha to 0.7357",
        ),
        (
            models.PLSCP(target_minutes=5, variant="system", busy_minutes=50),
            gisloc.InputError,
            "needs busy_fraction",
        ),
        (models.PLSCP(target_minutes=5, busy_fraction=1), gisloc.InputError, "hardly ever free"),
        (models.RelP(target_minutes=5), gisloc.InputError, "Give busy_minutes"),
        (models.RelP(target_minutes=5, busy_minutes=1e6), gisloc.InputError, "calls per hour"),
        (models.LSCP(target_minutes=5, site_cost={"x": 1}), gisloc.InputError, "site_cost: 'x'"),
    ],
)
def test_what_cannot_work_says_why(model, error, message):
    with pytest.raises(error, match=message):
        gisloc.solve(Region.from_arrays([[1]], [1]), model)


@pytest.mark.parametrize("alpha", [0, 1, 95])
def test_alpha_lies_strictly_between_zero_and_one(alpha):
    with pytest.raises(gisloc.InputError, match="alpha"):
        models.PLSCP(target_minutes=5, alpha=alpha)


def test_there_is_a_cover_with_no_time_at_all():
    for method in METHODS:
        plan = gisloc.solve(scattered_region(0, 120), models.LSCP(target_minutes=5), method, time_limit=1e-9)
        assert plan.figures["share_of_zones_covered"] == 1
