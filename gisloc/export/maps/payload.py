"""Scenes as the compact data that map.js draws. Geometry is stored once, however many plans and periods."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from gisloc.core.arrays import Bools, Floats
from gisloc.core.files import json_ready
from gisloc.core.region import ROUNDING_MINUTES, Region
from gisloc.export import backdrop, geometry, scales
from gisloc.export.estimates import estimate_of, whole_day
from gisloc.export.layers import display_names, distinct_names
from gisloc.export.scenes import Measure, Scene
from gisloc.export.wording import count, percent, span

_STEPS_PER_DEGREE = 100_000
_STEPS_PER_UNIT = {"share": 1000, "points": 1000, "minutes": 100, "extra minutes": 100, "count": 10}


class _Pool:
    """Values that several scenes share, each kept once and referred to by its position."""

    def __init__(self) -> None:
        self.positions: dict[str, int] = {}

    def add(self, text: str) -> int:
        return self.positions.setdefault(text, len(self.positions))


def map_payload(scenes: Sequence[Scene], first: Scene) -> dict[str, Any]:
    """Rows by period start with the whole day, where there are several periods."""
    region, pool = first.region, _Pool()
    west, south, east, north = geometry.extent(region).tolist()
    periods = [f"{period.name} ({period.clock})" for period in region.periods]
    drawn = [_scene(scene, pool) for scene in scenes]
    return {
        "bounds": [[south, west], [north, east]],
        "periods": ["Whole day", *periods] if len(periods) > 1 else periods,
        "zones": _zones(region),
        "sites": _sites(region, {base["site"] for scene in drawn for base in scene["bases"]}),
        "roads": {rank: _paths(lines) for rank, lines in backdrop.roads(region).items()},
        "scenes": drawn,
        "first": list(scenes).index(first),
        "pool": list(pool.positions),
        "credit": backdrop.corner_credit(region),
        "colours": {"missing": scales.NO_DATA, "road": scales.ROAD, "move": scales.MOVE},
    }


def _zones(region: Region) -> dict[str, Any]:
    shapes = backdrop.outlines(region.zones)
    areas = np.flatnonzero(geometry.is_area(shapes))
    parts, owner = shapely.get_parts(shapes[areas], return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    by_zone: list[list[list[int]]] = [[] for _ in shapes]
    for zone, ring in zip(areas[owner[part]].tolist(), _paths(rings), strict=True):
        by_zone[zone].append(ring)
    pairs = zip(region.zone_ids, display_names(region.zones), strict=True)
    return {
        "names": [name if id_ in name else f"{name} ({id_})" for id_, name in pairs],
        "points": json_ready(geometry.positions(region.zones)[:, ::-1].round(5)),
        "rings": by_zone,
    }


def _sites(region: Region, shown: set[int]) -> dict[int, Any]:
    names, latlon = distinct_names(region.sites), geometry.positions(region.sites)[:, ::-1].round(5)
    return {site: {"name": names[site], "point": json_ready(latlon[site])} for site in sorted(shown)}


def _paths(lines: geometry.Geometries) -> list[list[int]]:
    """Each line as its first latitude and longitude, then its steps, in whole 0.00001 degrees."""
    if not len(lines):
        return []
    grid = np.rint(shapely.get_coordinates(lines)[:, ::-1] * _STEPS_PER_DEGREE).astype(np.int64)
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    starts = np.concatenate([[0], ends[:-1]])
    steps = np.diff(grid, axis=0, prepend=0)
    steps[starts] = grid[starts]
    flat = steps.ravel().tolist()
    return [flat[2 * start : 2 * end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


def _scene(scene: Scene, pool: _Pool) -> dict[str, Any]:
    region, standard = scene.region, scene.standard
    return {
        "plan": scene.name,
        "label": scene.label,
        "stage": scene.stage,
        "summaries": _summaries(scene),
        "measures": [_measure(scene, measure, pool) for measure in scene.measures],
        "bases": _bases(scene, pool),
        "reachMeans": f"within {standard.drive_minutes:g} minutes' drive"
        if standard
        else "nearest to this base",
        "moves": [
            {
                "period": region.period_names.index(move.to_period) if move.to_period else None,
                "sites": region.sites.index([move.from_site, move.to_site], "moves").tolist(),
                "vehicles": int(move.vehicles),
            }
            for move in scene.moves
        ],
        "mainStations": None if scene.main_stations is None else scene.main_stations.tolist(),
    }


def _summaries(scene: Scene) -> list[str]:
    if not scene.vehicles.any():
        return [""] * (len(scene.region.periods) + 1)
    fleets, bases = scene.vehicles.sum(axis=1), (scene.vehicles > 0).sum(axis=1)
    lines = [
        f"{count(fleet, 'vehicle')} at {count(used, 'base')}."
        for fleet, used in zip(fleets, bases, strict=True)
    ]
    if len(lines) > 1:
        lines.insert(0, f"{span(fleets)} vehicles at {count(scene.vehicles.any(axis=0).sum(), 'base')}.")
    if not scene.estimates:
        return lines
    best = scene.estimates[0]
    shares = [best.coverage, *best.period_coverage] if len(lines) > 1 else [best.coverage]
    return [
        f"{line} {percent(share)} of calls reached {best.within} ({best.label})."
        for line, share in zip(lines, shares, strict=True)
    ]


def _measure(scene: Scene, measure: Measure, pool: _Pool) -> dict[str, Any]:
    values = scene.figures[measure.figure]
    if len(values) > 1:
        values = np.vstack([whole_day(scene.region, measure.figure, values), values])
    steps = _STEPS_PER_UNIT.get(measure.unit) or 10 ** int(5 - np.log10(values.max() or 1.0))
    return {
        **measure._asdict(),
        "scale": measure.scale._asdict(),
        "steps": steps,
        "rows": [pool.add(_whole_numbers(row * steps, measure)) for row in values],
    }


def _whole_numbers(values: Floats, measure: Measure) -> str:
    """Comma-separated, blank for no value. Drives round up, so none past the target is drawn within it."""
    known = np.isfinite(values)
    rounded = np.ceil(values - 1e-4) if measure.unit == "minutes" else np.rint(values)
    texts = np.where(known, rounded, 0).astype(np.int64).astype(str)
    return ",".join(np.where(known, texts, "").tolist())


def _bases(scene: Scene, pool: _Pool) -> list[dict[str, Any]]:
    bases = []
    for site, status in enumerate(scene.statuses):
        if status == "unused" and not scene.vehicles[:, site].any():
            continue
        vehicles = scene.vehicles[:, site]
        reach = [
            pool.add(_bits(_reach(scene, period, site)))
            if held or (status == "closed" and scene.standard)
            else None
            for period, held in enumerate(vehicles.tolist())
        ]
        base = {
            "site": site,
            "status": status,
            "vehicles": vehicles.tolist(),
            "reach": reach,
            "workload": None,
        }
        if scene.checks:
            check = scene.checks[-1]
            base["workload"] = json_ready(check.workload[:, site].round(3))
            base["workloadBy"] = estimate_of(check).label
        bases.append(base)
    return bases


def _reach(scene: Scene, period: int, site: int) -> Bools:
    minutes = scene.region.minutes[period, site]
    if scene.standard is None:
        return np.isfinite(minutes) & (minutes <= scene.figures["nearest_minutes"][period])
    return minutes <= np.float64(
        scene.standard.target_minutes - scene.standard.pretrip_minutes + ROUNDING_MINUTES
    )


def _bits(mask: Bools) -> str:
    return b64encode(np.packbits(mask, bitorder="little").tobytes().rstrip(b"\0")).decode()
