"""The cheapest vehicles that give every zone what it needs, and the smallest radius that a fleet covers."""

from gisloc.solvers.least_cover.mip import CoverMip, build_mip
from gisloc.solvers.least_cover.polish import shorten_drive
from gisloc.solvers.least_cover.problem import Cover, counting_cover, graded_cover
from gisloc.solvers.least_cover.radius import Centres, smallest_radius
from gisloc.solvers.least_cover.reduce import undominated_sites
from gisloc.solvers.least_cover.solve import Covered, prove_cover, search_cover, smallest_fleet

__all__ = [
    "Centres",
    "Cover",
    "CoverMip",
    "Covered",
    "build_mip",
    "counting_cover",
    "graded_cover",
    "prove_cover",
    "search_cover",
    "shorten_drive",
    "smallest_fleet",
    "smallest_radius",
    "undominated_sites",
]
