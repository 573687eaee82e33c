"""Where ambulances should wait. The names in `__all__` are the public interface; the rest may change."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `gisloc --help` does not wait for numba and the GIS libraries.
_HOMES = {
    "Evaluation": "core.evaluation",
    "GislocError": "core.errors",
    "InfeasibleError": "core.errors",
    "InputError": "core.errors",
    "NoPlanError": "core.errors",
    "Period": "core.period",
    "Plan": "core.plan",
    "Region": "core.region",
    "build_region": "ingest.build",
    "evaluate": "operations.evaluate",
    "load_plan": "study.plan_file",
    "load_region": "ingest.region_file",
    "load_results": "study.results_folder",
    "load_study": "study.study",
    "save_plan": "study.plan_file",
    "save_region": "ingest.region_file",
    "solve": "models.solve",
    "write_mip": "models.solve",
    "write_qgis": "export.qgis",
    "write_report": "export.report",
}
_PACKAGES = ("models", "operations")
__all__ = sorted([*_HOMES, *_PACKAGES])


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"gisloc.{name}")
    if name in _HOMES:
        return getattr(import_module(f"gisloc.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'gisloc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
