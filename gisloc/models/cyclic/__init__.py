"""Cyclic redeployment, after Boctor, Carpentier and Ruiz (2011)."""

from gisloc.models.cyclic.model import CyclicRedeployment

__all__ = ["CyclicRedeployment"]
