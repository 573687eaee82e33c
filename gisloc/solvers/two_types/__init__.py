"""Place two types of vehicle so that the most calls have both in reach."""

from gisloc.solvers.two_types.anneal import search
from gisloc.solvers.two_types.mip import build_mip
from gisloc.solvers.two_types.polish import shorten_drive
from gisloc.solvers.two_types.statement import Problem

__all__ = ["Problem", "build_mip", "search", "shorten_drive"]
