"""A compiled simulation of the plain loss system in its steady state."""

from typing import NamedTuple

import numpy as np
from numba import njit

from gisloc.core.arrays import Bools, Floats, Ints
from gisloc.queueing.loss_system import LossSystem, Service

_BLOCK_CALLS = 1 << 17
_WARM_UP_BUSY_TIMES = 12


class Calls(NamedTuple):
    """Random calls. They do not depend on the layout, so layouts can be compared on the same ones."""

    time: Floats
    zone: Ints
    length: Floats
    """Each call's busy time as a multiple of the mean."""


class Sample(NamedTuple):
    """What several replications saw."""

    service: Service
    zone_calls: Ints
    """[zone] calls drawn."""
    coverage: Floats
    """[replication] share of calls answered in time."""


def draw_calls(rate: Floats, count: int, rng: np.random.Generator, start: float = 0.0) -> Calls:
    time = start + np.cumsum(rng.exponential(1 / rate.sum(), count))
    zone = np.repeat(np.arange(len(rate)), rng.multinomial(count, rate / rate.sum()))
    rng.shuffle(zone)
    return Calls(time, zone, rng.standard_exponential(count))


def warm_up_calls(rate: Floats, busy_minutes: float) -> int:
    """Enough calls for an idle fleet to forget its start."""
    return min(100 + int(_WARM_UP_BUSY_TIMES * rate.sum() * busy_minutes), _BLOCK_CALLS)


def simulate(
    system: LossSystem, in_time: Bools, calls: int, warm_up: int, seeds: list[np.random.SeedSequence]
) -> Sample:
    """Run `calls` calls for each seed. `in_time` says which [zone, station] answers count as covered."""
    answered, busy_minutes = np.zeros(system.drive.shape), np.zeros(len(system.vehicles))
    zone_calls, coverage = np.zeros(len(system.rate), np.int64), np.zeros(len(seeds))
    for replication, seed in enumerate(seeds):
        rng, free_at = np.random.default_rng(seed), np.zeros(system.vehicles.sum())
        block = draw_calls(system.rate, warm_up, rng)
        dispatch(system, block, free_at)
        for done in range(0, calls, _BLOCK_CALLS):
            block = draw_calls(system.rate, min(_BLOCK_CALLS, calls - done), rng, block.time[-1])
            station = dispatch(system, block, free_at)
            coverage[replication] += _tally(system, block, station, in_time, answered, busy_minutes) / calls
            zone_calls += np.bincount(block.zone, minlength=len(zone_calls))
    minutes = calls * len(seeds) / system.rate.sum()
    answered /= np.maximum(zone_calls, 1)[:, None]
    workload = np.minimum(busy_minutes / minutes / system.vehicles, 1)
    return Sample(Service(answered, workload), zone_calls, coverage)


def free_stations(system: LossSystem, calls: Calls, moments: int) -> Bools:
    """[moment, station] whether a vehicle is free, at evenly spaced times over these calls."""
    station = dispatch(system, calls, np.zeros(system.vehicles.sum()))
    time, zone, length, station = (column[station >= 0] for column in (*calls, station))
    stations = len(system.vehicles)

    def passed(times: Floats) -> Ints:
        moment = np.minimum(times * (moments / calls.time[-1]), moments).astype(np.int64)
        counts = np.bincount(moment * stations + station, minlength=(moments + 1) * stations)
        return counts.reshape(-1, stations)[:moments].cumsum(axis=0)

    return passed(time) - passed(time + length * system.busy[zone, station]) < system.vehicles


@njit(cache=True, nogil=True)
def dispatch(system: LossSystem, calls: Calls, free_at: Floats) -> Ints:
    """The station that answers each call, or -1. `free_at` holds each vehicle's time, station by station."""
    end = np.cumsum(system.vehicles)
    answering = np.full(len(calls.time), -1)
    for call in range(len(calls.time)):
        now, zone = calls.time[call], calls.zone[call]
        for rank in range(system.reachable[zone]):
            station = system.ranking[zone, rank]
            for vehicle in range(end[station] - system.vehicles[station], end[station]):
                if free_at[vehicle] <= now:
                    free_at[vehicle] = now + calls.length[call] * system.busy[zone, station]
                    answering[call] = station
                    break
            if answering[call] >= 0:
                break
    return answering


@njit(cache=True, nogil=True)
def _tally(
    system: LossSystem, calls: Calls, answering: Ints, in_time: Bools, answered: Floats, busy_minutes: Floats
) -> int:
    covered = 0
    for call in range(len(answering)):
        zone, station = calls.zone[call], answering[call]
        if station >= 0:
            answered[zone, station] += 1
            busy_minutes[station] += calls.length[call] * system.busy[zone, station]
            covered += in_time[zone, station]
    return covered
