"""What the benchmarks share: tables of results, data lookup, and measurement."""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import gisloc

T = TypeVar("T")


class MissingError(Exception):
    """A benchmark's data or peer is absent, so it is skipped with this reason."""


@dataclass(frozen=True)
class Table:
    """One comparison."""

    title: str
    method: str
    """How it was measured. It says whether a peer ran side by side or is quoted from a paper."""
    rows: list[dict[str, Any]]
    target: str = ""
    met: bool | None = None

    def markdown(self, *, verdict: bool = True) -> str:
        columns = list(dict.fromkeys(key for row in self.rows for key in row))
        lines = [columns, ["---"] * len(columns)]
        lines += [[_cell(row.get(column)) for column in columns] for row in self.rows]
        outcome = "" if self.met is None or not verdict else " **Met.**" if self.met else " **Missed.**"
        target = f"\n\nTarget: {self.target}{outcome}" if self.target else ""
        table = "\n".join("| " + " | ".join(line) + " |" for line in lines)
        return f"### {self.title}\n\n{self.method}\n\n{table}{target}\n"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "" if value is None else str(value)


def data(relative: str) -> Path:
    """A file in the folder that GISLOC_DATA names."""
    root = os.environ.get("GISLOC_DATA")
    if not root or not (path := Path(root, relative)).exists():
        raise MissingError(f"set GISLOC_DATA to a folder that holds {relative}")
    return path


def instance(name: str) -> tuple[Any, dict[str, Any]]:
    """A generated instance's region, and its other arrays."""
    arrays = dict(np.load(data(f"instances/{name}.npz")))
    keys = ("minutes", "calls_per_hour", "site_minutes", "period_hours")
    return gisloc.Region.from_arrays(**{key: arrays.pop(key) for key in keys if key in arrays}), arrays


def timed(function: Callable[..., T], *args: Any, **keywords: Any) -> tuple[T, float]:
    """A call's result and its wall-clock seconds."""
    started = time.perf_counter()
    return function(*args, **keywords), time.perf_counter() - started


def with_peak_memory(function: Callable[..., T], *args: Any) -> tuple[T, float]:
    """Call a module-level function in a fresh process; return its result and that process's peak in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *args).result()


def _measured(function: Callable[..., T], *args: Any) -> tuple[T, float]:
    result = function(*args)
    if (status := Path("/proc/self/status")).exists():
        # Linux carries the parent's peak into ru_maxrss; VmHWM is this process's own.
        return result, int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )
