"""Robust fits of speed factors to durations.

A trip's error is the logarithm of its predicted over its recorded time, for long trips vary more than short.
"""

from typing import NamedTuple

import numpy as np

from gisloc.core.arrays import Bools, Floats, Ints

_CAUCHY_SPREADS = 2.4
"""A trip this many standard deviations off has half the weight. Normal errors lose 5% of efficiency."""
_PERIOD_SPREAD, _CLASS_SPREAD, _PAIR_SPREAD = 0.3, 0.3, 0.1
"""How far a period, a class, and a class in one period are expected to stray from the common factor."""
_FIXED_SPREAD_MINUTES = 2.0
_LEAST_SPREAD = 1e-3
_MOST_ROUNDS, _LONGEST_STEP, _SETTLED = 60, 0.5, 1e-4


class Slowdown(NamedTuple):
    factors: Floats
    """[period, group] on the minutes spent on each group of roads."""
    fixed_minutes: float


def _spread(errors: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return max(1.4826 * float(np.median(np.abs(errors))), _LEAST_SPREAD)


def fit_periods(moving: Floats, recorded: Floats, period: Ints, periods: int) -> Floats:
    """[period] the factors of least absolute error. A period with few trips stays near the rest."""
    ratios = np.log(recorded / moving)

    def middle(trips: Bools) -> float:
        return float(np.quantile(ratios[trips], 0.5, weights=moving[trips], method="inverted_cdf"))

    common, counts = middle(period >= 0), np.bincount(period, minlength=periods)
    own = np.array([middle(period == p) if counts[p] else common for p in range(periods)])
    median_variance = np.pi / 2 * _spread(ratios - own[period]) ** 2
    trust = counts / (counts + median_variance / _PERIOD_SPREAD**2)
    return np.exp(common + trust * (own - common))


def fit_classes(moving: Floats, recorded: Floats, period: Ints, periods: int) -> Slowdown:
    """Fit `recorded = fixed + moving @ factors[period]`, where `moving` is [trip, group] minutes.

    The logarithm of a factor is a sum: a common term, and one each for the period, the group and the pair.
    All but the first are drawn towards zero, so what few trips have seen borrows from the rest.
    """
    groups = moving.shape[1]
    terms = np.hstack(
        [
            np.ones((periods * groups, 1)),
            np.repeat(np.eye(periods), groups, axis=0),
            np.tile(np.eye(groups), (periods, 1)),
            np.eye(periods * groups),
        ]
    )
    spreads = [np.inf, _PERIOD_SPREAD, _CLASS_SPREAD, _PAIR_SPREAD, _FIXED_SPREAD_MINUTES]
    pull = 1 / np.repeat(spreads, [1, periods, groups, periods * groups, 1]) ** 2
    terms_of = terms.reshape(periods, groups, -1)
    rows = [np.flatnonzero(period == p) for p in range(periods)]

    def slowdown(unknowns: Floats) -> Slowdown:
        return Slowdown(np.exp(terms_of @ unknowns[:-1]), float(unknowns[-1]))

    def errors(unknowns: Floats) -> Floats:
        factors, fixed = slowdown(unknowns)
        return np.log(((moving * factors[period]).sum(axis=1) + fixed) / recorded)

    def gradients(unknowns: Floats) -> Floats:
        factors, fixed = slowdown(unknowns)
        parts = moving * factors[period]
        slopes = np.ones((len(moving), len(unknowns)))
        for p, trips in enumerate(rows):
            slopes[trips, :-1] = parts[trips] @ terms_of[p]
        return slopes / (parts.sum(axis=1) + fixed)[:, None]

    # Gauss-Newton steps, with the trips weighted afresh each time.
    unknowns = np.zeros(len(pull))
    unknowns[0] = -np.median(errors(unknowns))
    for _ in range(_MOST_ROUNDS):
        error, slopes = errors(unknowns), gradients(unknowns)
        weighted = slopes.T / (_spread(error) ** 2 + (error / _CAUCHY_SPREADS) ** 2)
        curvature, descent = weighted @ slopes + np.diag(pull), -weighted @ error - pull * unknowns
        step = _step(curvature, descent, least_last=-unknowns[-1])
        longest = np.abs(step).max()
        if longest < _SETTLED:
            break
        unknowns += step * min(1, _LONGEST_STEP / longest)
    return slowdown(unknowns)


def _step(curvature: Floats, descent: Floats, least_last: float) -> Floats:
    """The Newton step, or the best whose last entry keeps the fixed delay from falling below zero."""
    step = np.linalg.solve(curvature, descent)
    if step[-1] >= least_last:
        return step
    rest = np.linalg.solve(curvature[:-1, :-1], descent[:-1] - curvature[:-1, -1] * least_last)
    return np.append(rest, least_last)
