import pytest

import gisloc
from gisloc.operations import Simulation
from gisloc.queueing.erlang import erlang_b
from tests.models.strategic.cases import line, model

LOSS = Simulation(queue=False, drive_back=False, replications=4, days=60)


@pytest.fixture(scope="module")
def plan():
    """Only zone z has calls. Today's vehicles are far from it, and its calls double in the second stage."""
    strategic = model(
        stages=[{"name": "now"}, {"name": "later", "demand": 2}],
        vehicle_types=[{"name": "car", "care": "als"}, {"name": "van", "care": "bls"}],
        priorities=[{"name": "p", "care": "als, bls", "service_minutes": "als: 13, bls: 58"}],
        stations=[{"site": "a", "vehicles": "car: 1, van: 2"}],
        max_workload=1,
    )
    return gisloc.solve(line((0, 0, 1)), strategic.replace(objectives=["coverage", "equity"]))


@pytest.mark.parametrize(("stage", "calls"), [("now", 1), (2, 2), (None, 2)])
def test_each_care_level_is_an_erlang_loss_system(plan, stage, calls):
    figures = gisloc.evaluate(plan.region, plan, "simulation", stage=stage, simulation=LOSS).figures
    on_duty = plan.detail["on_duty"][calls, 0, 2]
    assert figures["coverage[p, als]"] == pytest.approx(1 - erlang_b(on_duty[0], calls / 4), abs=0.025)
    assert figures["coverage[p, bls]"] == pytest.approx(1 - erlang_b(on_duty[1], calls), abs=0.025)


def test_today_can_be_simulated(plan):
    check = gisloc.evaluate(plan.region, plan, "simulation", stage="today", simulation=LOSS.replace(days=5))
    assert check.coverage == 0
    assert check.mean_response_minutes == pytest.approx(22)


def test_the_models_chances_hold_when_vehicles_are_rarely_busy():
    region = line((0, 2, 0))
    strategic = model(vehicles=3, sites=["a"], busy_minutes=None, target_minutes=13, travel_spread=0.4)
    plan = gisloc.solve(
        region,
        strategic.replace(
            vehicles=8, kept_sites=["a"], priorities=[{"name": "p", "service_minutes": 0}], max_workload=0.06
        ),
    )
    check = gisloc.evaluate(region, plan, "simulation", simulation=LOSS)
    assert check.coverage == pytest.approx(plan.objective, abs=0.015)


@pytest.mark.parametrize("stage", ["soon", 3, -1, True])
def test_an_unknown_stage_is_refused(plan, stage):
    with pytest.raises(gisloc.InputError, match=r"from 0 \(today\) to 2"):
        gisloc.evaluate(plan.region, plan, "simulation", stage=stage)
