"""For each family of constraints: it changes the answer, and the checker sees it broken."""

import numpy as np
import pytest

import gisloc
from gisloc.models.base import Layout
from tests.models.strategic.cases import line, model

AT_A = [{"site": "a", "vehicles": 1}]
TWO_AT_A = [{"site": "a", "vehicles": 2}]
TWO_LEVELS = [{"name": "p", "care": "als, bls"}]
ONE, TWO = {"vehicles": 1}, {"vehicles": 2}


def van(**values):
    return {"vehicle_types": [{"name": "van", **values}]}


def station(site, **values):
    return {"stations": [{"site": site, **values}]}


# Zones x, y and z have 1, 2 and 4 sevenths of the calls. A row is the checker's words, the settings
# without the rule, the rule, and the sevenths covered without it and with it.
RULES = [
    ("(5)", van(fleet=2), van(fleet=1), 6, 4),
    ("(6)", ONE, station("a", minimum=1), 4, 1),
    ("(7)", TWO | {"priorities": TWO_LEVELS}, station("c", capacity=1), 4, 3),
    ("(9)", van(fleet=2), van(fleet=2, on_duty=1), 6, 4),
    ("(12)", van() | {"stations": AT_A}, van(selectable=False), 4, 1),
    ("(13)", {"stations": AT_A}, {"selectable_stations": False}, 4, 1),
    ("(24)", van(fleet=1) | {"stages": 2} | station("c", capacity=[0, 1]), {"min_open_stages": 2}, 3, 2),
    ("(25)", {"stations": TWO_AT_A}, {"max_opened": 1}, 6, 5),
    ("(26)", {"stations": TWO_AT_A}, {"max_closed": 0}, 6, 5),
    ("(27)", TWO, {"max_bases": 1}, 6, 4),
    ("(28)", {"stations": TWO_AT_A}, {"max_moves": 1}, 6, 5),
    ("(31)", ONE, station("c", serves="x, y"), 4, 2),
    ("(31)", ONE, {"outer_minutes": 15}, 4, 2),
    ("(33)", TWO | {"min_responders": 2}, {"min_share": 0.3}, 5.4, 4.2),
    ("(36)", ONE | {"min_responders": 0}, {"max_workload": 0.1}, 4, 2),
    ("(37)", TWO | {"max_workload": 0.3}, {"min_responders": 2}, 6, 5.4),
    ("may not", ONE | station("c", kind="depot"), van(fleet=1, station_kinds="candidate"), 4, 2),
    ("kept site", ONE, {"kept_sites": ["a"]}, 4, 1),
    (
        "retires",
        van() | {"stations": AT_A, "stages": 2, "max_moves": 0, "min_responders": 0},
        van(may_retire=False),
        2,
        1,
    ),
]


@pytest.mark.parametrize(("words", "settings", "rule", "free", "bound"), RULES, ids=[row[0] for row in RULES])
def test_a_rule_changes_the_answer(words, settings, rule, free, bound):
    region, ruled = line(), model(**(settings | rule))
    without = gisloc.solve(region, model(**settings), "mip")
    assert without.objective * 7 == pytest.approx(free)
    for method in ("auto", "printed"):
        assert gisloc.solve(region, ruled, method).objective * 7 == pytest.approx(bound)
    faults = ruled._score(region, Layout(without.vehicles, without.detail)).violations
    assert any(words in fault for fault in faults)


def test_a_vehicle_gives_one_care_level_at_a_time():
    assert gisloc.solve(line(), model(vehicles=1, priorities=TWO_LEVELS)).objective == pytest.approx(2 / 7)


def test_an_open_station_needs_a_vehicle():
    strategic = model(vehicles=1, **station("a", existing=True, selectable=False))
    assert gisloc.solve(line(), strategic).objective == pytest.approx(1 / 7)


@pytest.mark.parametrize(
    ("words", "key", "change"),
    [
        ("(4)", "on_duty", lambda crews: crews * 2),
        ("(8)", "open", np.ones_like),
        ("(29)", "assignment_shares", lambda shares: shares * 1.5),
        ("(30)", "on_duty", np.zeros_like),
    ],
)
def test_the_checker_sees_a_damaged_plan(words, key, change):
    region, strategic = line(), model(vehicles=2)
    plan = gisloc.solve(region, strategic, "mip")
    damaged = Layout(plan.vehicles, {**plan.detail, key: change(plan.detail[key])})
    assert any(words in fault for fault in strategic._score(region, damaged).violations)


LEGAL = {
    "stations": [{"site": "a", "vehicles": 2, "minimum": 1}],
    "max_moves": 0,
}


@pytest.mark.parametrize(
    ("study", "settings", "housed"),
    [
        ("today", {"stations": TWO_AT_A}, [[2, 0, 0]]),
        ("baseline", LEGAL | {"max_moves": 2}, [[1, 0, 1]]),
        ("no-minimums", LEGAL | {"max_moves": 2}, [[0, 1, 1]]),
        ("expansion", {"stations": AT_A, "extra_vehicles": {"ambulance": 1}}, [[1, 0, 1]]),
        (
            "expansion",
            {"stations": [*AT_A, {"site": "b", "kind": "fire"}], "extra_vehicles": {"ambulance": 1}}
            | {"candidate_kinds": "fire"},
            [[1, 1, 0]],
        ),
        (
            "seasonal",
            {"stations": AT_A, "stages": ["summer", "winter"], "extra_vehicles": {"ambulance": {"summer": 1}}}
            | {"selectable_stations": False},
            [[1, 0, 1], [1, 0, 0]],
        ),
        (
            "free-relocation",
            {"stations": [*TWO_AT_A, {"site": "b", "existing": True}], "max_moves": 0},
            [[1, 1, 0]],
        ),
        ("green-field", {"stations": AT_A, "max_moves": 0, "max_opened": 0}, [[0, 0, 1]]),
        (
            "flexible",
            {"stations": [{"site": site, "vehicles": 1, "minimum": 1} for site in "ab"], "max_opened": 0},
            [[0, 1, 1]],
        ),
    ],
)
def test_the_papers_studies(study, settings, housed):
    plan = gisloc.solve(line(), model(study=study, **settings))
    assert plan.detail["housed"][1:, :, 0].tolist() == housed
