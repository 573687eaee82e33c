"""The location models. Each is a frozen value whose keywords are the keys of its `[[plans]]` table."""

from importlib import import_module
from typing import Any

from gisloc.core.errors import InputError, suggestion

# Name in a study file: module and class.
_REGISTRY = {
    "td-mexclp": ("td_mexclp", "TDMEXCLP"),
    "timexclp": ("timexclp", "TIMEXCLP"),
    "mexclp": ("mexclp", "MEXCLP"),
    "cyclic-redeployment": ("cyclic", "CyclicRedeployment"),
    "dsm": ("dsm", "DSM"),
    "multi-period-dsm": ("multi_period_dsm", "MultiPeriodDSM"),
    "relocation": ("relocation", "Relocation"),
    "decl": ("decl", "DECL"),
    "dacl": ("dacl", "DACL"),
    "strategic": ("strategic", "Strategic"),
    "lscp": ("lscp", "LSCP"),
    "mclp": ("mclp", "MCLP"),
    "p-median": ("p_median", "PMedian"),
    "p-center": ("p_center", "PCenter"),
    "bacop1": ("bacop", "BACOP1"),
    "bacop2": ("bacop", "BACOP2"),
    "malp": ("malp", "MALP"),
    "plscp": ("plscp", "PLSCP"),
    "rel-p": ("rel_p", "RelP"),
    "team": ("two_tier", "TEAM"),
    "fleet": ("two_tier", "FLEET"),
    "roster": ("roster", "Roster"),
}
_HOMES = {name: module for module, name in _REGISTRY.values()}
__all__ = list(_HOMES)


def _named(name: object) -> Any:
    """The class of the model that a study file calls `name`."""
    if not isinstance(name, str) or name not in _REGISTRY:
        raise InputError(f"There is no model '{name}'. {suggestion(str(name), _REGISTRY)}")
    return __getattr__(_REGISTRY[name][1])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"gisloc.models.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'gisloc.models' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
