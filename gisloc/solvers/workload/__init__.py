"""The capacitated p-median: each zone goes whole to one site, and a site takes only so much."""

from gisloc.solvers.workload.solve import Answer, build_mip, prove, search
from gisloc.solvers.workload.statement import Problem, problem

__all__ = ["Answer", "Problem", "build_mip", "problem", "prove", "search"]
