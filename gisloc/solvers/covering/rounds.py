"""The covering search: rounds of annealing, each longer than the last until they agree."""

import numpy as np

from gisloc.core.arrays import Floats, Ints
from gisloc.solvers.covering.anneal import anneal, sample_losses
from gisloc.solvers.covering.greedy import place_greedily
from gisloc.solvers.covering.state import MOVE_WORK, State, empty_state, rearrange
from gisloc.solvers.covering.statement import Problem
from gisloc.solvers.covering.walk import NEIGHBOURS, Walk, new_walk
from gisloc.solvers.run import Run

# Work is counted in groups visited, of which a second does about a thousand million.
GLANCE = 0.0005
"""An effort that allows a round or two."""
_SLICE = 30_000_000
_SHORTEST_ROUND = 200_000
_USUAL_WORK = 2e9
_MOST_WORK = 1e11
_FULL_SWEEPS = 40
"""A round that tries each move so many times can afford to melt the layout."""
_HEAT = 0.25
_COOLING = 0.01
_STAGES = 24
_AGREEMENT = 1e-5


def search(problem: Problem, run: Run, start: Ints | None = None, effort: float = 1.0) -> Ints | None:
    """The best layout [period, site] found, or None if none met the requirements.

    `start` must keep the rules about sites. `effort` scales the work after which the search gives up.
    """
    if problem.separable:
        return _search_each_period(problem, run, start, effort)
    state = empty_state(problem)
    first = place_greedily(problem, state) if start is None else np.array(start, np.int64)
    rearrange(state, first)
    if not problem.fleet.any() or np.count_nonzero(problem.capacity) < 2:
        return None if state.totals["shortfall"][0] else first
    walk = new_walk(problem, run.seed)
    sweep = _sweep_work(problem)
    budget = effort * (_MOST_WORK if run.limited else np.clip(100 * sweep, _USUAL_WORK, 10 * _USUAL_WORK))
    length = np.clip(_FULL_SWEEPS * sweep * min(effort, 1), _SHORTEST_ROUND, _SLICE)
    best, best_value = None, -np.inf
    if not state.totals["shortfall"][0]:
        best, best_value = first, state.totals["value"][0]
    rounds = agreed = fruitless = 0
    while True:
        full = length >= _FULL_SWEEPS * sweep
        # Rounds that set out from different layouts and still agree are good evidence.
        if best is not None:
            rearrange(state, first if full and rounds % 2 else best)
        heat = _HEAT * min(1.0, length / (_FULL_SWEEPS * sweep)) ** 0.5
        _cool(problem, state, walk, length, heat, run if rounds else Run())
        value, rounds = walk.best_value[0], rounds + 1
        margin = _AGREEMENT * abs(value) if np.isfinite(value) else 0.0
        if value > best_value + margin:
            agreed = fruitless = 0
            length *= 2
        elif best is not None and full and value >= best_value - margin:
            agreed += 1
        else:
            fruitless += 1
            length *= 2
        if value > best_value:
            best, best_value = walk.best.copy(), value
        length = min(length, budget - state.totals["work"][0])
        patience = 4 if run.limited else 3
        settled = agreed >= 3 or fruitless >= (patience if best is not None else 2 * patience)
        if settled or length < _SHORTEST_ROUND or best_value >= problem.ceiling - 1e-12 or run.expired:
            return best


def _search_each_period(problem: Problem, run: Run, start: Ints | None, effort: float) -> Ints | None:
    layouts = []
    for t in range(problem.periods):
        part = run.part(1 / (problem.periods - t))
        layout = search(problem.in_period(t), part, None if start is None else start[t : t + 1], effort)
        if layout is None:
            return None
        layouts.append(layout)
    return np.concatenate(layouts)


def _sweep_work(problem: Problem) -> float:
    """Roughly the work of trying each vehicle at each of its neighbouring sites."""
    usable = np.count_nonzero(problem.capacity)
    one_move = 2 * MOVE_WORK + 3 * problem.bits.shape[2] + problem.pairs / (problem.periods * usable) / 2
    return float(problem.fleet.sum() * min(usable, NEIGHBOURS) * one_move)


def _cool(problem: Problem, state: State, walk: Walk, length: float, heat: float, run: Run) -> None:
    """One round, which leaves its best layout in `walk`. `heat` is a share of a typical move's loss."""
    losses = np.zeros((48, problem.periods, 2))
    sample_losses(state, walk, losses)
    vehicle_loss, base_loss = _typical(losses[..., 0]), _typical(losses[..., 1].sum(axis=1))
    if problem.counts_bases:
        # Bases can only be compared while their vehicles are shared out well.
        vehicle_loss *= 0.2
    stages = max(_STAGES, int(length / _SLICE))
    walk.best_value[0] = -np.inf
    for stage, factor in enumerate([*(heat * np.geomspace(1, _COOLING, stages)), 0.0]):
        if stage == 1 and not len(walk.requirements):
            walk.best_value[0] = -np.inf  # forget the starting layout, so that the round speaks for itself
        work = int(length / (stages + 1))
        anneal(state, walk, work, factor * vehicle_loss, factor * base_loss, _HEAT * base_loss)
        if run.expired:
            return


def _typical(losses: Floats) -> float:
    sizes = np.abs(losses[np.abs(losses) > 1e-14])
    return float(np.median(sizes)) if sizes.size else 0.0
