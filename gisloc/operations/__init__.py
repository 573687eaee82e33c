"""Plan evaluation, the simulator, dispatch rules and relocation policies."""

from importlib import import_module
from typing import Any

_HOMES = {
    "Dispatch": "dispatch.settings",
    "Dispatcher": "dispatch.dispatcher",
    "Priority": "simulator.settings",
    "Rules": "simulator.protocols",
    "Simulation": "simulator.settings",
    "compare_policies": "policies",
    "compliance_table": "policies",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"gisloc.operations.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'gisloc.operations' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
