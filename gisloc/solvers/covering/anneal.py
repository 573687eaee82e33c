"""Simulated annealing over vehicles and bases. Each kind of move gets a fixed share of the work."""

from typing import NamedTuple

import numpy as np

from gisloc.core.arrays import Floats, Ints
from gisloc.solvers.covering.bits import bit_count, kernel, step
from gisloc.solvers.covering.state import (
    MOVE_WORK,
    State,
    base_cost,
    bases_allow,
    cover_gain,
    has_room,
    relocation_cost,
    try_move,
    undo,
)

VEHICLE, SPAN, EXCHANGE, SHIFT, RESHAPE = range(5)
NEIGHBOURS = 32
_PARTNERS = 10
_NOISE = 1e-13


class Walk(NamedTuple):
    """What the annealing keeps beside the layout."""

    random: Ints
    usable: Ints
    """The sites with any capacity."""
    sketch: Ints
    """[site, word] a sample of each site's reach, to tell which sites are alike."""
    neighbours: Ints
    """[site, rank] the sites most alike, worked out on first need; -1 until then."""
    likeness: Floats
    requirements: Ints
    """[requirement, 2] its period and group."""
    price_range: tuple[float, float]
    share: Floats
    """[kind of move] its share of the work."""
    spent: Floats
    best: Ints
    best_value: Floats


@step
def _uniform(walk: Walk) -> float:
    """In (0, 1), by Knuth's 64-bit linear congruential generator, of which the high bits are sound."""
    walk.random[0] = walk.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(walk.random[0] >> np.uint64(12)) + 0.5) / 2.0**52


@step
def _below(walk: Walk, limit: int) -> int:
    return int(_uniform(walk) * limit)


@step
def _rank_neighbours(state: State, walk: Walk, site: int) -> None:
    ranked, likeness = walk.neighbours[site], walk.likeness
    likeness[:] = -1.0
    for other in walk.usable:
        both, either = 0, 1
        for word in range(walk.sketch.shape[1]):
            both += bit_count(walk.sketch[site, word] & walk.sketch[other, word])
            either += bit_count(walk.sketch[site, word] | walk.sketch[other, word])
        alike, rank = both / either, len(ranked) - 1
        if other == site or alike <= likeness[rank]:
            continue
        while rank > 0 and alike > likeness[rank - 1]:
            ranked[rank], likeness[rank] = ranked[rank - 1], likeness[rank - 1]
            rank -= 1
        ranked[rank], likeness[rank] = other, alike
    state.totals[0].work += len(walk.usable) * (4 + walk.sketch.shape[1] // 4)


@step
def _any_base(state: State, walk: Walk) -> int:
    return state.bases[_below(walk, state.totals[0].bases)]


@step
def _site_near(state: State, walk: Walk, site: int) -> int:
    """Usually a site much like this one; now and then any site."""
    if _uniform(walk) < 0.2:
        return walk.usable[_below(walk, len(walk.usable))]
    if walk.neighbours[site, 0] < 0:
        _rank_neighbours(state, walk, site)
    return walk.neighbours[site, int(_uniform(walk) ** 2 * walk.neighbours.shape[1])]


@step
def _goal_for(state: State, walk: Walk, origin: int) -> int:
    """Where bases matter, single vehicles mostly move between those in use."""
    between_bases = 0.7 if walk.share[RESHAPE] else 0.1
    return _any_base(state, walk) if _uniform(walk) < between_bases else _site_near(state, walk, origin)


@step
def _can_send(state: State, period: int, origin: int, goal: int) -> bool:
    return origin != goal and state.vehicles[period, origin] > 0 and has_room(state, period, goal, 1)


@step
def _gain_of_one(state: State, period: int, origin: int, goal: int) -> float:
    """Before base penalties."""
    one = np.int64(1)  # a literal would have numba compile the callees once more
    return cover_gain(state, period, origin, goal, one) - relocation_cost(state, period, origin, goal, one)


@step
def _send_one(state: State, period: int, origin: int, goal: int) -> None:
    try_move(state, period, origin, goal, np.int64(1))


@step
def _move_vehicle(state: State, walk: Walk, least: float) -> None:
    """One vehicle, in one period."""
    period, origin, one = _below(walk, len(state.vehicles)), _any_base(state, walk), np.int64(1)
    goal = _goal_for(state, walk, origin)
    if _can_send(state, period, origin, goal) and bases_allow(state, origin, goal, one):
        if _gain_of_one(state, period, origin, goal) - base_cost(state, origin, goal, one) >= least:
            _send_one(state, period, origin, goal)


@step
def _move_span(state: State, walk: Walk, least: float) -> None:
    """One vehicle, through several periods in a row: moving it in each alone would cost relocations."""
    periods, origin, one = len(state.vehicles), _any_base(state, walk), np.int64(1)
    goal = _goal_for(state, walk, origin)
    first, length = _below(walk, periods), min(2 + _below(walk, periods), periods)
    gain, count = 0.0, 0
    for offset in range(first, first + length):
        if _can_send(state, offset % periods, origin, goal):
            gain += cover_gain(state, offset % periods, origin, goal, one)
            count += 1
    most_saved = 4 * state.rise_price.sum() / periods
    if count and gain - base_cost(state, origin, goal, count) + most_saved >= least:
        for offset in range(first, first + length):
            if _can_send(state, offset % periods, origin, goal):
                _send_one(state, offset % periods, origin, goal)


@step
def _exchange(state: State, walk: Walk) -> None:
    """Two bases trade a vehicle in one period for one in another, which leaves a kept site in use."""
    origin, goal = _any_base(state, walk), _any_base(state, walk)
    there, back = _below(walk, len(state.vehicles)), _below(walk, len(state.vehicles))
    if there != back and _can_send(state, there, origin, goal) and _can_send(state, back, goal, origin):
        _send_one(state, there, origin, goal)
        _send_one(state, back, goal, origin)


@step
def _movable(state: State, period: int, origin: int, goal: int) -> int:
    return min(state.vehicles[period, origin], state.capacity[goal] - state.vehicles[period, goal])


@step
def _shift(state: State, origin: int, goal: int, least: float) -> bool:
    """A base's vehicles, as far as they fit, in every period. Whether that looked good enough to try."""
    gain, moved = 0.0, 0
    for period in range(len(state.vehicles)):
        count = _movable(state, period, origin, goal)
        if origin != goal and count:
            gain += cover_gain(state, period, origin, goal, count)
            moved += count
    if not moved or gain - base_cost(state, origin, goal, moved) < least:
        return False
    for period in range(len(state.vehicles)):
        count = _movable(state, period, origin, goal)
        if count:
            try_move(state, period, origin, goal, count)
    return True


@step
def _close(state: State, site: int) -> int:
    """Send each of a base's vehicles to the base where it does most. Returns the last of those, or -1."""
    goal = -1
    for period in range(len(state.vehicles)):
        while state.vehicles[period, site]:
            goal, most = -1, -np.inf
            for other in state.bases[: state.totals[0].bases]:
                if _can_send(state, period, site, other):
                    gain = _gain_of_one(state, period, site, other)
                    if gain > most:
                        goal, most = other, gain
            if goal < 0:
                return goal
            _send_one(state, period, site, goal)
    return goal


@step
def _settle(state: State, walk: Walk, site: int) -> None:
    """In each period, move vehicles between this site and other bases for as long as that pays."""
    totals = state.totals[0]
    for period in range(len(state.vehicles)):
        while totals.logged < len(state.log):
            best_origin, best_goal, most = -1, -1, _NOISE
            first = _below(walk, totals.bases)
            for place in range(first, first + min(totals.bases, _PARTNERS)):
                other = state.bases[place % totals.bases]
                for origin, goal in ((site, other), (other, site)):
                    last_of_kept = state.kept[origin] and state.held[origin] == 1
                    if _can_send(state, period, origin, goal) and not last_of_kept:
                        gain = _gain_of_one(state, period, origin, goal)
                        if gain > most:
                            best_origin, best_goal, most = origin, goal, gain
            if best_origin < 0:
                break
            _send_one(state, period, best_origin, best_goal)


@step
def _reshape(state: State, walk: Walk, least: float, hope: float) -> None:
    """Move, open or close a base, or close one and open another, and share the vehicles out anew."""
    origin, choice = _any_base(state, walk), _uniform(walk)
    goal = _site_near(state, walk, origin)
    if choice < 0.85:
        if _shift(state, origin, goal, least - hope):
            _settle(state, walk, goal)
    elif choice < 0.90:
        if state.totals[0].bases < state.max_bases:
            _settle(state, walk, goal)
    elif not state.kept[origin]:
        heir = _close(state, origin)
        if heir >= 0:
            _settle(state, walk, heir if choice < 0.95 else _site_near(state, walk, _any_base(state, walk)))


@step
def _reprice(state: State, walk: Walk) -> None:
    """Raise the price of each unmet requirement, and let the others sink, so the walk skirts the border."""
    totals, (lowest, highest) = state.totals[0], walk.price_range
    sinking = 0.999 if totals.shortfall else 0.97
    for place in range(len(walk.requirements)):
        period, group = walk.requirements[place, 0], walk.requirements[place, 1]
        worth, price = state.table[state.cell[period, group]], state.weight[period, group]
        state.weight[period, group] = min(price * 1.2, highest) if worth < 0 else max(price * sinking, lowest)
        totals.value += worth * (state.weight[period, group] - price)
    totals.work += 2 * len(walk.requirements)


@step
def _keep_if_best(state: State, walk: Walk) -> None:
    totals = state.totals[0]
    if totals.shortfall == 0 and totals.value > walk.best_value[0] + _NOISE:
        walk.best_value[0] = totals.value
        for period in range(len(walk.best)):
            for site in range(walk.best.shape[1]):
                walk.best[period, site] = state.vehicles[period, site]


@kernel
def anneal(state: State, walk: Walk, work: int, vehicle_heat: float, base_heat: float, hope: float) -> None:
    """Do so much work at one temperature. `hope` is what sharing vehicles out anew might add to a move."""
    totals = state.totals[0]
    end, reprice_at = totals.work + work, totals.work
    _keep_if_best(state, walk)
    while totals.work < end:
        kind = VEHICLE
        for other in range(len(walk.share)):
            if walk.spent[other] * walk.share[kind] < walk.spent[kind] * walk.share[other]:
                kind = other
        value, started, totals.logged = totals.value, totals.work, 0
        least = (base_heat if kind >= SHIFT else vehicle_heat) * np.log(_uniform(walk)) - _NOISE
        if kind == VEHICLE:
            _move_vehicle(state, walk, least)
        elif kind == SPAN:
            _move_span(state, walk, least)
        elif kind == EXCHANGE:
            _exchange(state, walk)
        elif kind == SHIFT:
            origin = _any_base(state, walk)
            _shift(state, origin, _site_near(state, walk, origin), least)
        else:
            _reshape(state, walk, least, hope)
        if totals.logged:
            if totals.value - value < least or totals.empty_kept or totals.bases > state.max_bases:
                undo(state)
                totals.value = value
            else:
                _keep_if_best(state, walk)
        totals.work += MOVE_WORK
        walk.spent[kind] += totals.work - started
        if len(walk.requirements) and totals.work >= reprice_at:
            _reprice(state, walk)
            reprice_at = totals.work + 2000 + 40 * len(walk.requirements)


@kernel
def sample_losses(state: State, walk: Walk, losses: Floats) -> None:
    """[2, sample] what the groups would lose by moves to like sites: of one vehicle, and of a whole base."""
    for sample in range(losses.shape[1]):
        origin, chosen = _any_base(state, walk), _below(walk, len(state.vehicles))
        goal = _site_near(state, walk, origin)
        for period in range(len(state.vehicles)):
            count = state.vehicles[period, origin]
            if count:
                losses[1, sample] -= cover_gain(state, period, origin, goal, count)
                if period == chosen:
                    losses[0, sample] = -cover_gain(state, period, origin, goal, np.int64(1))
