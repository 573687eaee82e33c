"""The maximal covering location problem."""

from dataclasses import replace

import numpy as np

from gisloc.core.arrays import Floats, Ints
from gisloc.core.region import Region
from gisloc.models.base import Found, Layout, Score
from gisloc.models.covering import Gains, OnePeriodCovering
from gisloc.models.figures import coverage_figures
from gisloc.models.fleet_load import fleet_sizes
from gisloc.models.reach import reach_within
from gisloc.models.spare import whole_fleet
from gisloc.solvers import least_cover, siting
from gisloc.solvers.run import Run


class MCLP(OnePeriodCovering):
    """Where should vehicles wait so that the largest share of calls has one within the target?

    Maximal covering, after Church and ReVelle. A second vehicle at a site adds nothing, so the optimum is
    that of their one vehicle to a site; but a site may hold several, so that any fleet finds a place.
    """

    name = "mclp"
    objective_label = "Share of calls covered"

    def _gains(self, region: Region) -> Gains:
        return Gains([0, 1])

    def _zone_worth(self, region: Region, in_reach: Ints) -> Floats:
        return (in_reach >= 1) * 1.0

    def _score(self, region: Region, layout: Layout) -> Score:
        score = super()._score(region, layout)
        return replace(score, figures=coverage_figures(region, np.asarray(score.zone_coverage) > 0))

    def _search(self, region: Region, run: Run) -> Found:
        """Where bases are free this is a siting problem, whose search mostly brings its own proof."""
        fleet, calls = int(fleet_sizes(region, self.vehicles)[0]), region.calls_per_hour[0]
        is_limited = self.max_bases is not None and self.max_bases < fleet
        if is_limited or self._base_penalties(region).any() or not calls.any():
            return super()._search(region, run)
        capacity, kept = self._site_rules(region)
        reach = reach_within(region, 0, self.target_minutes, self.pretrip_minutes)[:, calls > 0]
        reach &= (capacity > 0)[:, None]
        reach &= (kept | least_cover.undominated_sites(reach, np.zeros(len(reach))))[:, None]
        calls = calls[calls > 0]
        # The cost is the calls missed less all calls, so that the gap is a share of those covered.
        problem = siting.from_matrix(reach, calls, fleet, calls / 2, kept=kept)
        problem = replace(problem, constant=problem.constant - calls.sum())
        best, bound = siting.search(problem, problem.opened, run, siting.common_step(calls))
        return Found(Layout(whole_fleet(region, best.solution, fleet, capacity)), abs(bound) / calls.sum())
