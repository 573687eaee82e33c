"""Robust fits of speed factors to durations.

A trip's error is the logarithm of its predicted over its recorded time, for long trips vary more than short.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from gisloc.core.arrays import Bools, Floats, Ints

_CAUCHY_SPREADS = 2.4
"""A trip this many standard deviations off has half the weight. Normal errors lose 5% of efficiency."""
_PERIOD_SPREAD, _CLASS_SPREAD, _PAIR_SPREAD = 0.3, 0.3, 0.1
"""How far a period, a class, and a class in one period are expected to stray from the common factor."""
_FIXED_SPREAD_MINUTES = 2.0
_LEAST_SPREAD = 1e-3
_MOST_ROUNDS, _SETTLED = 20, 0.01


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
    pull = 1 / np.repeat(spreads, [1, periods, groups, periods * groups, 1])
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

    def refit(start: Floats, weights: Floats) -> Floats:
        return least_squares(
            lambda unknowns: np.append(weights * errors(unknowns), pull * unknowns),
            start,
            lambda unknowns: np.vstack([weights[:, None] * gradients(unknowns), np.diag(pull)]),
            bounds=(np.append(np.full(len(start) - 1, -np.inf), 0), np.inf),
            method="dogbox",
            max_nfev=3,
        ).x

    unknowns = np.zeros(len(pull))
    unknowns[0] = -np.median(errors(unknowns))
    for _ in range(_MOST_ROUNDS):
        before = errors(unknowns)
        spread = _spread(before)
        unknowns = refit(unknowns, 1 / np.hypot(spread, before / _CAUCHY_SPREADS))
        if np.abs(errors(unknowns) - before).max() < _SETTLED * spread:
            break
    return slowdown(unknowns)
