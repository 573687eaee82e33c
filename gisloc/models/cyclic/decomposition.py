"""The paper's H1 and H2: one period at a time, round and round until nothing changes."""

from collections.abc import Callable

from gisloc.core.arrays import Ints
from gisloc.models.cyclic.instance import Instance, Posting, Solution
from gisloc.models.cyclic.mip import one_period
from gisloc.models.cyclic.rota import complete
from gisloc.models.cyclic.two_phase import construct, improve
from gisloc.solvers.run import Run

_MOST_ROUNDS = 10
PeriodSolver = Callable[[int, Ints | None, Posting | None], Posting | None]
"""From the period, the sites of the period before, and this period's last posting, if there are any yet."""


def h1(instance: Instance, run: Run) -> Solution | None:
    def solve(t: int, before: Ints | None, last: Posting | None) -> Posting | None:
        # Under a time limit, the first round must get through every period.
        share = run.part(1 / (instance.periods - t + 1)) if run.limited and last is None else run
        return one_period(instance, t, before, last, share)

    return _cycle(instance, solve, run)


def h2(instance: Instance, search_minutes: float, site_minutes: Ints, run: Run) -> Solution | None:
    def solve(t: int, before: Ints | None, last: Posting | None) -> Posting | None:
        posting = construct(instance, t, before)
        return (
            last
            if posting is None
            else improve(instance, t, posting, before, site_minutes[t], search_minutes, run)
        )

    return _cycle(instance, solve, run)


def _cycle(instance: Instance, solve: PeriodSolver, run: Run) -> Solution | None:
    postings: dict[int, Posting] = {}
    solved_after: dict[int, frozenset[int] | None] = {}
    best = None
    for _ in range(_MOST_ROUNDS):
        changed = False
        for t in range(instance.periods):
            previous = postings.get((t - 1) % instance.periods) if instance.periods > 1 else None
            before = None if previous is None else frozenset(previous.sites.tolist())
            if t in postings and (solved_after[t] == before or run.expired):
                continue
            posting = solve(t, None if previous is None else previous.sites, postings.get(t))
            if posting is None:
                return best
            postings[t], solved_after[t], changed = posting, before, True
            if len(postings) == instance.periods:
                solution = complete(instance, list(postings.values()))
                best = solution if best is None or solution.cost < best.cost else best
        if not changed:
            break
    return best
