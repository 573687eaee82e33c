"""What a planner gives, and what comes back."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import lognorm

import gisloc
from gisloc import InfeasibleError, InputError
from gisloc.core.places import Sites
from gisloc.models import Strategic
from tests.models.strategic.cases import LINE, line, model, two_tier

ALS_BLS = [{"name": "als", "fleet": 1}, {"name": "bls", "fleet": 1}]


def test_a_minimal_model_counts_lognormal_chances():
    plan = gisloc.solve(line(), Strategic(vehicles=1, target_minutes=13, busy_minutes=30, pretrip_minutes=1))
    chances = lognorm.cdf(12, 0.3, scale=LINE)
    assert plan.objective == pytest.approx((chances @ [1, 2, 4]).max() / 7)
    assert plan.expected_coverage == pytest.approx(plan.objective)


def test_a_table_of_chances_replaces_them():
    rows = [{"site": "a", "zone": "z", "probability": 0.9, "stage": "2"}]
    plan = gisloc.solve(line(), model(vehicles=1, stages=2, coverage_table=rows))
    assert plan.tables["stages"].coverage[1:].tolist() == pytest.approx([4 / 7, 4.6 / 7])


def test_growth_seasons_weights_and_speeds():
    stages = [{"name": "dry", "demand": 2, "weight": 1}, {"name": "snow", "speed": 0.25, "weight": 3}]
    plan = gisloc.solve(line(), model(vehicles=3, stages=stages, demand_growth={"z": 0.5}))
    assert plan.tables["stages"].calls_per_day[1:].tolist() == pytest.approx([1.4 * 24, 0.9 * 24])
    assert plan.objective == pytest.approx(1.4 / (1.4 + 3 * 0.9))


def test_the_region_supplies_stations_priorities_and_busy_time():
    columns = {"als": (1.0, None, None), "bls": (None, "1", None), "min_als": (1.0, None, None)}
    columns |= {"selectable": (None, "no", None)}
    calls = line().calls_per_hour
    region = replace(
        line(),
        sites=Sites(tuple("abc"), is_station=np.array([True, True, False]), columns=columns),
        calls_by_priority={"1": calls * [1, 0, 0], "2": calls * [0, 1, 0], "3": calls * [0, 0, 1]},
        busy_minutes=np.array([30.0]),
    )
    priorities = [{"name": 1, "weight": 10}, {"name": "low", "log_priorities": "2"}]
    plan = gisloc.solve(region, model(vehicle_types=ALS_BLS, priorities=priorities, busy_minutes=None))
    assert plan.detail["housed"].tolist() == [[[1, 0], [0, 1], [0, 0]]] * 2
    assert plan.objective == pytest.approx(1)
    assert "42.9% of the calls" in plan.notes[0]


def test_the_tables_tell_the_story():
    strategic = model(
        stages=["first", "second"],
        stage_days=365,
        discount_rate=0.1,
        vehicle_types=[
            {"name": "van", "fleet": "1, 2", "purchase_cost": 70, "capacity_cost": 5, "call_cost": 2}
        ],
        stations=[{"site": "a", "vehicles": 1, "closing_cost": 11}],
        opening_cost=100,
        min_responders=0,
        objectives=["coverage", "cost"],
    )
    tables = gisloc.solve(line(), strategic).tables
    assert tables["stations"].iloc[:, :3].to_numpy().tolist() == [
        ["today", "a", "existing"],
        ["first", "a", "closed"],
        ["first", "c", "opened"],
        ["second", "b", "opened"],
        ["second", "c", "kept"],
    ]
    assert tables["moves"].to_numpy().tolist() == [["first", "van", "a", "c", 1]]
    assert tables["stages"][["bought", "moved", "retired"]].to_numpy().tolist() == [
        [0, 0, 0],
        [0, 1, 0],
        [1, 0, 0],
    ]
    assert tables["stages"].coverage.tolist() == pytest.approx([1 / 7, 4 / 7, 6 / 7])
    first = [100, 11, 0, 5, 8760, 0.4 * 8760 * 2]
    assert tables["costs"].iloc[0, 1:].tolist() == pytest.approx([*first, sum(first), sum(first) / 1.1])
    assert tables["costs"].purchase[1] == 70
    assert tables["shifts"].query("stage == 'first'").workload.tolist() == pytest.approx([0.2])
    assert tables["responsibility"].query("stage == 'second'")[["zone", "site"]].to_numpy().tolist() == [
        ["y", "b"],
        ["z", "c"],
    ]


def test_nothing_changes_without_a_reason():
    stations = [{"site": site, "vehicles": 2} for site in "abc"]
    stages = gisloc.solve(line(), model(stages=3, stations=stations)).tables["stages"]
    assert not stages[["opened", "closed", "bought", "moved", "retired"]].to_numpy().any()


def test_a_plan_survives_saving(tmp_path):
    region, strategic = two_tier(0, sites=3, zones=2)
    plan = gisloc.solve(region, strategic, "search")
    gisloc.save_plan(plan, tmp_path / "plan.json")
    loaded = gisloc.load_plan(tmp_path / "plan.json", region)
    assert loaded.model == strategic
    assert np.array_equal(loaded.detail["on_duty"], plan.detail["on_duty"])


@pytest.mark.parametrize("method", ["auto", "hybrid", "printed"])
def test_a_shift_may_have_nobody_on_duty(method):
    region = gisloc.Region.from_arrays(LINE, [[0.1, 0.2, 0.4]] * 2)
    strategic = model(vehicles=[0, 1], min_responders=0, objectives=["coverage", "equity"])
    plan = gisloc.solve(region, strategic, method)
    assert plan.objective == pytest.approx(2 / 7)
    assert any("Left undone: equity" in note for note in plan.notes) == (method == "hybrid")


def test_a_study_reads_its_rows_from_spreadsheets(tmp_path):
    times = [f"{site},{zone},{LINE[f, d]}" for f, site in enumerate("xyz") for d, zone in enumerate("xyz")]
    files = {
        "times.csv": "\n".join(["site,zone,minutes", *times]),
        "zones.csv": "id,lon,lat,people\nx,9.0,47,1\ny,9.1,47,2\nz,9.2,47,4",
        "types.csv": 'name,fleet,selectable\nvan,"1, 2",no',
        "rules.csv": "site,vehicles,kind\nx,van: 1,\ny,,fire",
        "study.toml": """
            [region]
            matrix = "times.csv"
            zones = "zones.csv"
            zone_id = "id"
            zone_weight = "people"
            calls_per_day = 7
            [service]
            target_minutes = 5
            busy_minutes = 30
            [[plans]]
            name = "ahead"
            model = "strategic"
            stages = 2
            vehicle_types = "types.csv"
            stations = "rules.csv"
        """,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    study = gisloc.load_study(tmp_path / "study.toml")
    plan = gisloc.solve(study.build_region(), study.models["ahead"])
    assert plan.detail["housed"][:, :, 0].tolist() == [[1, 0, 0], [1, 0, 0], [1, 0, 1]]


@pytest.mark.parametrize("selectable", [True, False])
def test_an_opening_cost_is_charged_or_said_not_to_be(selectable):
    plan = gisloc.solve(line(), model(vehicles=1, opening_cost=500, selectable_stations=selectable))
    assert plan.tables["costs"]["opening"].sum() == 500 * selectable
    assert any("opening_cost is not charged" in note for note in plan.notes) != selectable


def test_an_unreachable_zone_is_a_notice():
    plan = gisloc.solve(line(minutes=LINE + np.array([np.inf, 0, 0])), model(vehicles=2, min_responders=2))
    assert plan.objective == pytest.approx(5.4 / 7)
    assert any("No vehicle can reach zones x" in note for note in plan.notes)


@pytest.mark.parametrize(
    ("error", "settings", "words"),
    [
        (
            InfeasibleError,
            {"stations": [{"site": "a", "minimum": 2, "capacity": 1}]},
            "'a' must house 2.*is 1",
        ),
        (InfeasibleError, {"stations": [{"site": "a", "minimum": 3}]}, "Raise the fleet to 3"),
        (InfeasibleError, {"min_responders": 3}, "period '0' of stage '1' make 2"),
        (InfeasibleError, {"min_responders": 2, "min_share": 0.6}, "cannot each take 0.6"),
        (InfeasibleError, {"kept_sites": ["a", "b"], "max_bases": 1}, "2 stations must be open"),
        (InfeasibleError, {"vehicles": 0}, "make 0"),
        (InfeasibleError, {"outer_minutes": 5}, "a higher outer_minutes"),
        (InfeasibleError, {"max_opened": 0}, "a higher max_opened"),
        (
            InputError,
            {
                "priorities": [{"name": "p", "care": "als, bls"}],
                "vehicle_types": [{**ALS_BLS[1], "care": "bls"}],
            },
            "No vehicle type gives care level 'als'",
        ),
        (InputError, {"vehicles": None}, "no vehicles"),
        (InputError, {"target_minutes": None}, "Give target_minutes"),
        (InputError, {"stations": [{"site": "q"}]}, "'q' is not among"),
        (InputError, {"stations": [{"site": "a"}, {"site": "a"}]}, "twice"),
        (InputError, {"vehicle_types": ALS_BLS, "stations": [{"site": "a", "vehicles": 2}]}, "Say which"),
        (
            InputError,
            {"vehicle_types": ALS_BLS, "stations": [{"site": "a", "vehicles": "alss: 1"}]},
            "mean 'als'",
        ),
        (InputError, {"priorities": [{"name": "p", "share": 0.7}, {"name": "q", "share": 0.7}]}, "140.0%"),
        (InputError, {"priorities": [{"name": "p"}, {"name": "q"}]}, "needs a share"),
        (InputError, {"stages": 2, "max_moves": [1, 1, 1]}, "max_moves has 3 values"),
        (InputError, {"study": "today"}, "today's vehicles"),
        (InputError, {"study": "expansion", "stations": [{"site": "a", "vehicles": 2}]}, "extra_vehicles"),
    ],
)
def test_faults_are_named(error, settings, words):
    with pytest.raises(error, match=words):
        gisloc.solve(line(), model(**({"vehicles": 2} | settings)))
