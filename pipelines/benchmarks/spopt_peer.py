"""The models that spopt has too, side by side. GISLOC_PEER_PYTHON names its interpreter."""

import json
import math
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gisloc
from gisloc import models
from pipelines.benchmarks.classics import read_pmed, warm_up
from pipelines.benchmarks.harness import MissingError, Table

_PEER_SECONDS = 90
_FROM_ZONES = 300


def run(quick: bool) -> Iterator[Table]:
    python = os.environ.get("GISLOC_PEER_PYTHON", "")
    if not shutil.which(python):
        raise MissingError("set GISLOC_PEER_PYTHON to a Python 3.12 interpreter that has spopt and highspy")
    warm_up()
    results = [compare(python, *case) for case in _cases(quick)]
    rows = [row for row, _ in results]
    yield Table(
        "Beside spopt",
        f"Processor seconds from the matrix to the answer, side by side, with {results[0][1]} on one thread. "
        f"gisloc runs its default method. spopt's solver gets {_PEER_SECONDS} s; where that proves nothing, "
        "its optimum is blank and the ratio is a floor. The towns are invented: random points in a square "
        "40 minutes wide, each a zone and a site, with lognormal demand.",
        rows,
        f"the same optima, and at least 10 times faster from {_FROM_ZONES} zones up.",
        all(_meets_target(row) for row in rows),
    )


def _meets_target(row: dict[str, Any]) -> bool:
    is_fast = row["zones"] < _FROM_ZONES or row["times faster"] >= 10
    return is_fast and row["status"] == "optimal" and row["same optimum"] != "no"


def town(zones: int, seed: int = 0) -> Any:
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 40, (zones, 2))
    minutes = np.linalg.norm(points[:, None] - points, axis=2)
    return gisloc.Region.from_arrays(minutes, rng.lognormal(0, 0.8, zones))


def _cases(quick: bool) -> Iterator[tuple[str, Any, Any]]:
    for zones in (30,) if quick else (100, 300):
        region, vehicles = town(zones), max(zones // 20, 3)
        room = 1.2 * region.calls_per_hour.sum() / vehicles
        yield "town", region, models.PMedian(vehicles=vehicles)
        yield "town, capacitated", region, models.PMedian(vehicles=vehicles, workload_capacity=room)
        if not quick:
            yield "town", region, models.PCenter(vehicles=vehicles)
    for zones in (30,) if quick else (300, 500, 800):
        yield "town", town(zones), models.LSCP(target_minutes=6)
        if not quick:
            yield "town", town(zones), models.MCLP(vehicles=12, target_minutes=6)
    if not quick and os.environ.get("GISLOC_DATA"):
        minutes, medians = read_pmed("pmed13")
        region = gisloc.Region.from_arrays(minutes, np.ones(len(minutes)))
        yield "pmed13", region, models.PMedian(vehicles=medians)


def compare(python: str, name: str, region: Any, model: Any) -> tuple[dict[str, Any], str]:
    """A row of the table, and the peer's versions."""
    started = time.process_time()
    plan = gisloc.solve(region, model)
    seconds = time.process_time() - started
    peer = _ask_peer(python, region, model)
    theirs = peer["objective"]
    if theirs is not None and model.name in ("mclp", "p-median"):
        theirs /= region.calls_per_hour.sum()
    # Both stop within a relative gap of 1e-4.
    is_same = None if theirs is None else math.isclose(plan.objective, theirs, rel_tol=1e-4)
    row = {
        "model": model.name,
        "instance": name,
        "zones": len(region.zones),
        "gisloc": f"{plan.objective:.6g}",
        "status": plan.status,
        "spopt": None if theirs is None else f"{theirs:.6g}",
        "same optimum": {True: "yes", False: "no", None: None}[is_same],
        "gisloc seconds": seconds,
        "spopt seconds": peer["seconds"],
        "times faster": peer["seconds"] / seconds,
    }
    return row, peer["versions"]


def _ask_peer(python: str, region: Any, model: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.npz")
        np.savez(
            case,
            minutes=region.minutes[0],
            calls=region.calls_per_hour[0],
            model=model.name,
            time_limit=_PEER_SECONDS,
            **model.model_dump(exclude_unset=True),
        )
        worker = Path(__file__).with_name("spopt_worker.py")
        done = subprocess.run(
            [python, "-P", str(worker), str(case)], capture_output=True, text=True, check=False
        )
    if "ModuleNotFoundError" in done.stderr:
        raise MissingError(f"GISLOC_PEER_PYTHON lacks a package: {done.stderr.splitlines()[-1]}")
    if done.returncode:
        raise RuntimeError(f"spopt failed on {model.name}:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
