"""p-median and p-center."""

from itertools import product

import highspy
import numpy as np
import pytest

import gisloc
from gisloc import Region, models
from tests.models.classic_cases import METHODS, assert_optimal, draw_case, scattered_region
from tests.tiny import tiny_region


def nearest(case, layout):
    return case.minutes[layout > 0].min(axis=0, initial=np.inf)


def textbook_optimum(region, model, folder):
    gisloc.write_mip(region, model, folder / "model.mps")
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(folder / "model.mps"))
    solver.run()
    return solver.getObjectiveValue()


@pytest.mark.parametrize("seed", range(24))
def test_p_median_matches_enumeration(seed):
    case, vehicles = draw_case(seed, unreachable=seed % 3 * 0.25), [2, 1, 3, 2, 0, 7, 3, 2][seed % 8]
    calling = case.calls > 0
    values = [nearest(case, x)[calling] @ case.shares[calling] for x in case.layouts(vehicles)]
    assert_optimal(case, models.PMedian(vehicles=vehicles, **case.settings), values)


@pytest.mark.parametrize("seed", range(24))
def test_p_center_matches_enumeration(seed):
    case, vehicles = draw_case(seed, unreachable=seed % 3 * 0.25), [2, 1, 3, 2, 0, 7, 3, 2][seed % 8]
    values = [nearest(case, x).max() for x in case.layouts(vehicles)]
    assert_optimal(case, models.PCenter(vehicles=vehicles, **case.settings), values)


@pytest.mark.parametrize("seed", range(24))
def test_capacitated_p_median_matches_enumeration(seed):
    case, vehicles = draw_case(seed, sites=4, zones=6), [2, 3, 2, 5][seed % 4]
    room = case.calls.sum() / min(vehicles, 4) * case.rng.uniform(0.9, 1.7, 4)
    zones, values = np.flatnonzero(case.calls), []
    for sites in map(np.array, product(range(4), repeat=len(zones))):
        load = np.bincount(sites, case.calls[zones], 4)
        used = (load > 0) | (case.kept > 0)
        if (
            (load <= room).all()
            and (used <= case.capacity).all()
            and used.sum() <= vehicles <= case.capacity.sum()
        ):
            values.append(case.minutes[sites, zones] @ case.shares[zones])
    assert_optimal(case, models.PMedian(vehicles=vehicles, workload_capacity=room, **case.settings), values)


@pytest.mark.parametrize(
    "model",
    [
        models.PMedian(vehicles=5),
        models.PCenter(vehicles=3),
        models.PMedian(vehicles=4, workload_capacity=0.5),
    ],
)
def test_the_textbook_mip_agrees_beyond_enumeration(model, tmp_path):
    region = scattered_region(3, 28, 14)
    plan = gisloc.solve(region, model)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(textbook_optimum(region, model, tmp_path), rel=2e-4)


@pytest.mark.parametrize("model", [models.PMedian, models.PCenter])
def test_spare_vehicles_take_empty_sites_before_they_share(model):
    region = Region.from_arrays([[1, 1], [5, 5], [9, 9]], [1, 1])
    assert gisloc.solve(region, model(vehicles=2)).vehicles.tolist() == [[1, 1, 0]]
    assert gisloc.solve(region, model(vehicles=5)).vehicles.tolist() == [[3, 1, 1]]


def test_a_zone_with_no_calls_counts_for_p_center_only():
    region = Region.from_arrays([[1, 2, np.inf], [4, 4, 30]], [1, 1, 0])
    assert gisloc.solve(region, models.PMedian(vehicles=1)).objective == 1.5
    assert gisloc.solve(region, models.PCenter(vehicles=1)).objective == 30
    with pytest.raises(gisloc.InfeasibleError, match="route to them: 2"):
        gisloc.solve(region, models.PCenter(vehicles=1, sites=["0"]))


@pytest.mark.parametrize("model", [models.PMedian, models.PCenter])
def test_islands_are_explained_with_the_fleet_that_works(model):
    region = Region.from_arrays(np.where(np.eye(3), 1, np.inf), [1, 1, 1])
    with pytest.raises(gisloc.InfeasibleError, match="takes 3 to reach every zone"):
        gisloc.solve(region, model(vehicles=2))


def test_the_pretrip_delay_counts_for_coverage_but_not_for_the_objective():
    region = Region.from_arrays([[2, 7]], [99, 1])
    plan = gisloc.solve(region, models.PMedian(vehicles=1, target_minutes=8, pretrip_minutes=2))
    assert plan.objective == pytest.approx(2.05)
    assert plan.figures == pytest.approx({"share_of_calls_covered": 0.99, "share_of_zones_covered": 0.5})
    assert gisloc.solve(region, models.PMedian(vehicles=1)).expected_coverage is None


def test_periods_combine_as_a_mean_over_calls_or_the_worst():
    region = Region.from_arrays([[[2.0]], [[10.0]], [[4.0]]], [[3], [1], [0]])
    median, center = (gisloc.solve(region, model(vehicles=1)) for model in (models.PMedian, models.PCenter))
    assert (median.objective, median.status) == (pytest.approx(4), "optimal")
    assert (center.objective, center.bound) == (10, 10)


def test_p_center_breaks_ties_by_the_mean_drive():
    region = Region.from_arrays([[9, 9, 9], [8, 5, 9], [1, 2, 9], [1, 1, 10]], [1, 1, 1])
    assert {gisloc.solve(region, models.PCenter(vehicles=1), method).bases for method in METHODS} == {("2",)}


def test_capacity_sends_a_zone_past_its_nearest_site():
    region = Region.from_arrays([[1, 2, 9, 3], [9, 5, 1, 4]], [[2, 2, 1, 0], [0, 0, 0, 0]])
    plan = gisloc.solve(region, models.PMedian(vehicles=2, workload_capacity={"0": 3}))
    assert plan.objective == pytest.approx(13 / 5)
    assert plan.detail["assignment"].tolist() == [[0, 1, 1, 0], [0, 0, 1, 0]]
    assert plan.tables["assignments"].query("period == '0'")["minutes"].tolist() == [1, 5, 1, 3]


@pytest.mark.parametrize(
    ("room", "message"),
    [(1.5, r"more calls per hour .* 0 \(2\)"), (2.5, "at least 3 vehicles"), (3.5, "or use 3 vehicles")],
)
def test_too_little_capacity_is_explained(room, message):
    with pytest.raises(gisloc.InfeasibleError, match=message):
        gisloc.solve(
            Region.from_arrays(np.ones((3, 3)), [2, 2, 2]), models.PMedian(vehicles=2, workload_capacity=room)
        )


@pytest.mark.parametrize(
    "model",
    [
        models.PMedian(vehicles=6),
        models.PCenter(vehicles=6),
        models.PMedian(vehicles=6, workload_capacity=1.2),
    ],
)
def test_there_is_a_plan_with_no_time_at_all(model):
    plan = gisloc.solve(scattered_region(0, 80), model, time_limit=1e-9)
    assert plan.vehicles.sum() == 6
    assert plan.bound is None or plan.bound <= plan.objective


@pytest.mark.parametrize("model", [models.PMedian(vehicles=2), models.PCenter(vehicles=2)])
def test_single_precision_times_give_the_same_plan(model):
    region = tiny_region(1, unreachable=0)
    single = gisloc.solve(Region.from_arrays(region.minutes.astype(np.float32), region.calls_per_hour), model)
    assert (single.bases, single.status) == (gisloc.solve(region, model).bases, "optimal")
