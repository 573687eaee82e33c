"""Replays on a one-way ring road, small enough to follow by hand."""

from dataclasses import replace

import numpy as np
import pytest

from gisloc import InputError, Period, Region, evaluate
from gisloc.core.call_log import CallLog
from gisloc.core.places import Places, Sites, Zones
from gisloc.core.routing import RoadLines
from gisloc.operations import Priority, Rules, Simulation
from gisloc.operations.simulator import trips

LAP_MINUTES = 60


def on_ring(minutes):
    angle = np.asarray(minutes) * 2 * np.pi / LAP_MINUTES
    return 0.1 * np.column_stack([np.cos(angle), np.sin(angle)])


class Ring:
    """Period 1 takes twice as long."""

    def __init__(self, fixed_minutes=0.0):
        self.fixed_minutes = fixed_minutes

    def minutes(self, origins, destinations, period):
        start, end = (
            np.arctan2(p[:, 1], p[:, 0]) / (2 * np.pi) * LAP_MINUTES for p in (origins, destinations)
        )
        drive = np.round(end - start[:, None], 6) % LAP_MINUTES * (1 + period)
        return drive + self.fixed_minutes * (drive > 0)

    def lines(self):
        return RoadLines(on_ring(np.arange(240) / 4), np.array([0, 240]), np.array([1]))


def ring_region(router=None, zones=(10, 40, 50), periods=None):
    router, sites, zones = router or Ring(), on_ring([0, 45]), on_ring(zones)
    return Region(
        minutes=np.array([router.minutes(sites, zones, period) for period in (0, 1)]),
        calls_per_hour=np.full((2, len(zones)), 0.01),
        periods=periods or (Period("early", 12), Period("late", 12, 12)),
        zones=Zones(tuple(map(str, range(len(zones)))), lonlat=zones),
        sites=Sites(("A", "B"), lonlat=sites),
        hospitals=Places(("H",), lonlat=on_ring([25])),
        router=router,
    )


RING = ring_region()


def replay(calls, vehicles=(1, 0), region=RING, policy=None, log=None, day="2024-03-06", **settings):
    """Calls are pairs of the minute and the zone."""
    minutes, zones = np.array(calls).T
    log = CallLog(np.datetime64(day) + minutes.astype("timedelta64[m]"), zones, **log or {})
    simulation = Simulation(**{"replications": 2, "on_scene_minutes": 5, "duration_spread": 0} | settings)
    options = {"simulation": simulation, "calls": log, "policy": policy}
    return evaluate(region, vehicles, "simulation", target_minutes=12, pretrip_minutes=1, **options)


def test_a_job_goes_by_the_hospital_on_the_roads():
    check = replay([(0, 0)], transport_share=1, handover_minutes=7)
    assert check.figures["mean_busy_minutes"] == pytest.approx(1 + 10 + 5 + 15 + 7)
    assert check.workload[0, 0] == pytest.approx(38 / 720)
    assert not any("no roads" in note for note in check.notes)


@pytest.mark.parametrize("fixed", [0, 2])
def test_a_vehicle_driving_back_is_sent_from_where_it_is(fixed):
    # Free at ring minute 10 after 16 minutes, it has driven on to about 30 when a call comes at 40.
    check = replay([(0, 0), (36 + fixed, 1)], region=ring_region(Ring(fixed)))
    assert check.mean_response_minutes == pytest.approx(11 + fixed, abs=0.1 + fixed / 4)
    assert check.figures["dispatched_moving_share"] == 0.5


def test_a_waiting_call_is_served_straight_from_the_last_scene():
    check = replay([(0, 0), (2, 1)])
    assert check.mean_response_minutes == pytest.approx((11 + 14 + 1 + 30) / 2)
    assert (check.coverage, check.no_vehicle_share, check.figures["mean_wait_minutes"]) == (0.5, 0.5, 7)
    assert replay([(0, 0), (2, 1)], queue=False).figures["lost_share"] == 0.5


def test_the_plans_relocation_takes_time_at_the_new_periods_speed():
    # At noon it leaves A for B, 90 slow minutes away; an hour later the call at 50 is 40 minutes off.
    check = replay([(780, 2)], [[1, 0], [0, 1]])
    assert check.mean_response_minutes == pytest.approx(41, abs=0.5)
    assert check.figures["move_minutes_per_call"] == pytest.approx(90)
    assert replay([(900, 2)], [[1, 0], [0, 1]]).mean_response_minutes == pytest.approx(11)


def test_a_crew_finishes_its_job_before_going_off_duty_and_takes_no_more():
    check = replay([(715, 0), (725, 0)], [[1, 0], [0, 0]], longest_wait_minutes=1000)
    assert check.mean_response_minutes == pytest.approx((11 + 715 + 11) / 2)


def test_a_log_brings_its_own_busy_minutes_and_priorities():
    region = replace(RING, calls_by_priority={"A": RING.calls_per_hour / 2, "B": RING.calls_per_hour / 2})
    log = {"priority": np.array([1, 1]), "busy_minutes": np.array([44.0, np.nan])}
    priorities = [Priority(name="B", pending_minutes=20), Priority(name="A")]
    figures = replay([(0, 0), (300, 0)], region=region, log=log, priorities=priorities).figures
    assert (figures["call_share[B]"], figures["mean_busy_minutes"]) == (1, (44 + 16) / 2)
    assert figures["mean_response_minutes[B]"] == pytest.approx(11)


def test_a_replay_keeps_real_seasons():
    region = ring_region(
        periods=(Period("spring", months=(3,)), Period("rest", months=(1, 2, *range(4, 13))))
    )
    assert replay([(0, 0)], region=region).mean_response_minutes == pytest.approx(11)
    assert replay([(0, 0)], region=region, day="2024-02-29").mean_response_minutes == pytest.approx(21)


def test_rules_see_a_vehicle_on_the_move_and_can_turn_it():
    seen = []

    def relocate(fleet, event):
        if event.kind == "free":
            fleet.wake_at(fleet.now + 20)
        elif event.kind == "wake":
            seen.append(fleet.minutes_to_sites(fleet.vehicles[0]))
            return [(fleet.vehicles[0], 1)]
        return []

    check = replay([(0, 0), (200, 2)], policy=lambda fleet: Rules(relocate=relocate))
    assert seen[0] == pytest.approx([30, 15], abs=0.3)
    assert check.mean_response_minutes == pytest.approx((11 + 6) / 2)


def test_many_zones_share_waypoints(monkeypatch):
    monkeypatch.setattr(trips, "_MOST_ZONE_WAYPOINTS", 60)
    check = replay([(0, 99), (2, 399)], region=ring_region(zones=np.arange(1, 600) / 10))
    assert check.mean_response_minutes == pytest.approx((11 + 45) / 2, abs=0.5)
    assert any("nearest of 60" in note for note in check.notes)


def test_a_log_that_is_only_a_sample_is_not_taken_for_the_demand():
    calls, busy_town = [(0, 0), (1440, 1)], RING.scaled(demand=100)
    with pytest.raises(InputError, match=r"1.0 calls a day and the region 72.0.*less busy"):
        simulation = Simulation(replay=True, on_scene_minutes=5)
        log = CallLog(np.array(["2024-03-06T08:00", "2024-03-07T08:00"], "datetime64[m]"), np.array([0, 1]))
        evaluate(busy_town, [1, 1], "simulation", target_minutes=12, simulation=simulation, calls=log)
    assert any("less busy" in note for note in replay(calls, region=busy_town).notes)
    assert not any("busy than" in note for note in replay(calls, region=RING.scaled(demand=1.4)).notes)
