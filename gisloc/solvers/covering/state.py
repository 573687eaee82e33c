"""A layout under search, and the one move that changes it: some vehicles of one period, to another site.

A move visits only the groups that one of its two sites reaches and the other does not.
"""

from typing import NamedTuple

import numpy as np

from gisloc.core.arrays import Bools, Floats, Ints
from gisloc.solvers.covering.bits import bit_count, kernel, lowest_bit, step
from gisloc.solvers.covering.statement import WORD, Problem

MOVE_WORK = 40
"""The fixed work of a move. The unit of work is one group visited: about a nanosecond."""
_ONE, _WORD = np.uint64(1), np.uint64(WORD)
_TOTALS = np.dtype(
    [
        ("value", "f8"),
        ("shortfall", "f8"),
        ("bases", "i8"),
        ("empty_kept", "i8"),
        ("logged", "i8"),
        ("work", "i8"),
    ]
)


class State(NamedTuple):
    """The last site is the depot, where vehicles wait to be placed."""

    bits: Ints
    table: Floats
    weight: Floats
    """[period, group]. A requirement's weight is the current price of falling short."""
    cell: Ints
    """[period, group] position in the flat table: the group's row, at its vehicles in reach."""
    capacity: Ints
    kept: Bools
    base_penalty: Floats
    max_bases: int
    rise_price: Floats
    """[period before, period after] the cost of each vehicle more at a site."""
    vehicles: Ints
    held: Ints
    """[site] vehicles summed over the periods."""
    bases: Ints
    """The sites in use come first."""
    log: Ints
    """The moves that `undo` would take back."""
    totals: Ints


def empty_state(problem: Problem) -> State:
    """Every vehicle at the depot."""
    rise_price = np.zeros((problem.periods, problem.periods))
    for before, after, frequency in problem.transitions:
        rise_price[before, after] = frequency * problem.relocation_penalty
    hard = problem.required > 0
    weight = np.where(hard, (problem.weight.sum() or 1.0) / max(hard.sum(), 1), problem.weight)
    vehicles = np.zeros((problem.periods, problem.sites + 1), np.int64)
    vehicles[:, -1] = problem.fleet
    totals = np.zeros(1, _TOTALS)
    totals["value"] = (weight * problem.table[problem.row, 0]).sum()
    totals["value"] += problem.relocation_penalty * problem.coming_on_duty
    totals["shortfall"], totals["empty_kept"] = problem.required.sum(), problem.kept.sum()
    return State(
        bits=problem.bits,
        table=problem.table.ravel(),
        weight=weight,
        cell=(problem.row * problem.table.shape[1]).astype(np.uint32),
        capacity=np.append(problem.capacity, 0),
        kept=np.append(problem.kept, False),
        base_penalty=np.append(problem.base_penalty, 0.0),
        max_bases=problem.max_bases,
        rise_price=rise_price if problem.transitions else np.zeros((0, 0)),
        vehicles=vehicles,
        held=vehicles.sum(axis=0),
        bases=np.zeros(problem.sites, np.int64),
        log=np.zeros((4 * int(problem.fleet.sum()) + 4 * problem.periods, 4), np.int64),
        totals=totals,
    )


@step
def cover_gain(state: State, period: int, origin: int, goal: int, count: int) -> float:
    """What the groups would gain from a move."""
    leaving, arriving = state.bits[period, origin], state.bits[period, goal]
    table, weight, cell, size = state.table, state.weight[period], state.cell[period], np.uint64(count)
    gained, lost, work = 0.0, 0.0, MOVE_WORK + len(leaving)
    for word in range(len(leaving)):
        changed = leaving[word] ^ arriving[word]
        if not changed:
            continue
        work += 8 + bit_count(changed)
        first, more, fewer = np.uint64(word) * _WORD, changed & arriving[word], changed & leaving[word]
        while more:
            group = first + lowest_bit(more)
            gained += weight[group] * (table[cell[group] + size] - table[cell[group]])
            more &= more - _ONE
        while fewer:
            group = first + lowest_bit(fewer)
            lost += weight[group] * (table[cell[group]] - table[cell[group] - size])
            fewer &= fewer - _ONE
    state.totals[0].work += work
    return gained - lost


@step
def _rise_cost(state: State, period: int, site: int, change: int) -> float:
    """The further cost of relocations, were a site's count to change."""
    if site == len(state.bases):
        return 0.0
    cost, now = 0.0, state.vehicles[period, site]
    for other in range(len(state.rise_price)):
        rise = now - state.vehicles[other, site]
        cost += state.rise_price[other, period] * (max(rise + change, 0) - max(rise, 0))
        cost += state.rise_price[period, other] * (max(-rise - change, 0) - max(-rise, 0))
    return cost


@step
def relocation_cost(state: State, period: int, origin: int, goal: int, count: int) -> float:
    return _rise_cost(state, period, origin, -count) + _rise_cost(state, period, goal, count)


@step
def base_cost(state: State, origin: int, goal: int, count: int) -> float:
    """The further base penalties, were so many vehicles to move, over all periods."""
    opened = state.base_penalty[goal] if state.held[goal] == 0 else 0.0
    return opened - (state.base_penalty[origin] if state.held[origin] == count else 0.0)


@step
def bases_allow(state: State, origin: int, goal: int, count: int) -> bool:
    """Whether so many vehicles may move, over all periods, given the kept sites and the most bases."""
    if state.held[origin] == count:
        return not state.kept[origin]
    return state.held[goal] > 0 or state.totals[0].bases < state.max_bases


@step
def has_room(state: State, period: int, site: int, count: int) -> bool:
    return state.vehicles[period, site] + count <= state.capacity[site]


@step
def _recount(state: State, period: int, site: int, other: int, change: int) -> None:
    """Change the count at a site, and at the groups that it reaches and the other site does not."""
    totals, table, weight, cell = state.totals[0], state.table, state.weight[period], state.cell[period]
    gain, shortfall, work = -_rise_cost(state, period, site, change), 0.0, MOVE_WORK
    for word in range(state.bits.shape[2]):
        groups = state.bits[period, site, word] & ~state.bits[period, other, word]
        work += 2 + 2 * bit_count(groups)
        while groups:
            group = np.uint64(word) * _WORD + lowest_bit(groups)
            before = table[cell[group]]
            cell[group] += change
            after = table[cell[group]]
            gain += weight[group] * (after - before)
            shortfall += min(before, 0.0) - min(after, 0.0)
            groups &= groups - _ONE
    totals.value += gain
    totals.shortfall += shortfall
    totals.work += work
    state.vehicles[period, site] += change
    state.held[site] += change
    if site == len(state.bases):
        return
    if state.held[site] == change:
        state.bases[totals.bases] = site
        totals.bases += 1
        totals.empty_kept -= state.kept[site]
        totals.value -= state.base_penalty[site]
    elif state.held[site] == 0:
        totals.bases -= 1
        for place in range(totals.bases):
            if state.bases[place] == site:
                state.bases[place] = state.bases[totals.bases]
        totals.empty_kept += state.kept[site]
        totals.value += state.base_penalty[site]


@step
def move(state: State, period: int, origin: int, goal: int, count: int) -> None:
    _recount(state, period, origin, goal, -count)
    _recount(state, period, goal, origin, count)


@step
def try_move(state: State, period: int, origin: int, goal: int, count: int) -> None:
    """A move that `undo` can take back."""
    entry = state.log[state.totals[0].logged]
    entry[0], entry[1], entry[2], entry[3] = period, origin, goal, count
    state.totals[0].logged += 1
    move(state, period, origin, goal, count)


@step
def undo(state: State) -> None:
    for place in range(state.totals[0].logged - 1, -1, -1):
        entry = state.log[place]
        move(state, entry[0], entry[2], entry[1], entry[3])
    state.totals[0].logged = 0


@kernel
def rearrange(state: State, vehicles: Ints) -> None:
    """Take up a layout [period, site], leaving at the depot whatever it does not place."""
    depot = len(state.bases)
    for period in range(len(vehicles)):
        for site in range(depot):
            surplus = state.vehicles[period, site] - vehicles[period, site]
            if surplus > 0:
                move(state, period, site, depot, surplus)
        for site in range(depot):
            lack = vehicles[period, site] - state.vehicles[period, site]
            if lack > 0:
                move(state, period, depot, site, lack)


@kernel
def cover_gains(state: State, origin: int, counts: Ints, goals: Ints, gains: Floats) -> None:
    """For each goal, what the groups gain if `counts` [period] vehicles go there, wherever there is room."""
    for place, goal in enumerate(goals):
        gains[place] = 0.0
        for period, count in enumerate(counts):
            if count and has_room(state, period, goal, count):
                gains[place] += cover_gain(state, period, origin, goal, count)
