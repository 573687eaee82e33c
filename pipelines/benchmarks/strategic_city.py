"""An invented city of Lisbon's scale, for the strategic benchmark."""

from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

import gisloc

CALLS_PER_DAY = 260
SEASONS = (1.12, 1.08, 1.04, 0.99, 0.98, 0.97, 0.94, 0.86, 0.95, 1.0, 1.02, 1.1)
# Each existing station's kind and vehicles, from the centre outward.
TODAY = (
    ("hospital", {"vmer": 1, "aem": 1}),
    ("health", {"aem": 2}),
    ("fire", {"pem": 1, "res": 1}),
    ("hospital", {"vmer": 1, "siv": 1}),
    ("health", {"aem": 2}),
    ("fire", {"pem": 1, "ninem": 1}),
    ("health", {"aem": 1}),
    ("hospital", {"vmer": 1, "aem": 1}),
    ("health", {"aem": 2}),
    ("fire", {"pem": 1, "res": 1}),
    ("health", {"aem": 1}),
    ("fire", {"pem": 1, "ninem": 1}),
    ("health", {"aem": 1}),
    ("hospital", {"siv": 1}),
    ("health", {"aem": 1}),
    ("fire", {"pem": 1, "res": 1}),
    ("health", {"aem": 1}),
    ("fire", {"ninem": 1}),
    ("health", {"aem": 1}),
    ("fire", {"pem": 1}),
)
CANDIDATES = ("health", "health", "fire", "health", "hospital") * 4


def lisbon(
    zones: int, stages: int = 12, seed: int = 0, *, overhaul: bool = False
) -> tuple[Any, dict[str, Any]]:
    """The region, and the settings of `Strategic`.

    As in the paper's baseline, today's stations follow the calls, none may close, and one may open. In the
    `overhaul` they crowd the centre, and one may open and one close in every stage.
    """
    rng = np.random.default_rng(seed)
    size_km = np.array([12.0, 9.0])
    centre = size_km * [0.55, 0.35]
    existing = np.clip(rng.normal(centre, size_km / 4.5, (len(TODAY), 2)), 0, size_km)
    if not overhaul:
        homes = rng.uniform(0, size_km, (4000, 2))
        homes = homes[rng.random(len(homes)) < np.exp(-np.linalg.norm(homes - centre, axis=1) / 3)]
        existing = kmeans2(homes, homes[: len(TODAY)], minit="matrix")[0]
    existing = existing[np.argsort(np.linalg.norm(existing - centre, axis=1))]
    sites = np.vstack([existing, rng.uniform(0, size_km, (len(CANDIDATES), 2))])
    points = rng.uniform(0, size_km, (zones, 2))
    km = 0.4 + 1.3 * np.linalg.norm(sites[:, None] - points, axis=2) * rng.uniform(
        0.9, 1.1, (len(sites), zones)
    )
    speeds_kmh = np.array([34.0, 24.0, 27.0])
    # By day the calls gather in the centre.
    pull_km = np.array([8.0, 4.0, 6.0])[:, None]
    weight = np.exp(-np.linalg.norm(points - centre, axis=1) / pull_km) * rng.lognormal(0, 0.4, zones)
    calls = weight / weight.sum(axis=1, keepdims=True) * np.array([[0.2], [0.44], [0.36]]) * CALLS_PER_DAY / 8
    region = gisloc.Region.from_arrays(
        km / speeds_kmh[:, None, None] * 60, calls, period_names=["night", "morning", "evening"]
    )
    return region, _settings(stages, overhaul)


def _settings(stages: int, overhaul: bool) -> dict[str, Any]:
    stations: list[dict[str, Any]] = [
        {"site": site, "kind": kind, "vehicles": vehicles, "selectable": overhaul and kind == "health"}
        | ({"minimum": {"vmer": 1}} if "vmer" in vehicles else {})
        for site, (kind, vehicles) in enumerate(TODAY)
    ]
    stations += [{"site": len(TODAY) + site, "kind": kind} for site, kind in enumerate(CANDIDATES)]
    partner = {"care": "bls", "station_kinds": "fire", "selectable": False}
    own = {"capacity_cost": 900, "call_cost": 10, "minute_cost": 0.5}
    hospital = {"station_kinds": "hospital", "priorities": "p1", "selectable": overhaul, **own}
    return {
        "stages": [
            {"name": str(month + 1), "demand": factor} for month, factor in enumerate(SEASONS[:stages])
        ],
        "stage_days": 30,
        "demand_growth": 0.04,
        "discount_rate": 0.02,
        "vehicle_types": [
            {"name": "vmer", "care": "als", "speed": 1.2, "hour_cost": 70, **hospital},
            {"name": "siv", "care": "als, bls", "hour_cost": 45, **hospital},
            {"name": "aem", "care": "bls", "station_kinds": "health, hospital", "hour_cost": 30, **own}
            | {"on_duty": {"night": 7, "evening": 12}},
            {"name": "pem", "on_duty": {"night": 4}, "hour_cost": 8, "call_cost": 20, **partner},
            {
                "name": "res",
                "on_duty": {"night": 1},
                "speed": 0.9,
                "hour_cost": 2,
                "call_cost": 30,
                **partner,
            },
            {
                "name": "ninem",
                "on_duty": {"night": 1, "evening": 2},
                "speed": 0.85,
                "call_cost": 40,
                **partner,
            },
        ],
        "priorities": [
            {"name": "p1", "share": 0.15, "care": "als, bls", "target_minutes": "als: 12, bls: 9"}
            | {"weight": 2, "service_minutes": "als: 45, bls: 55"},
            {"name": "p3", "share": 0.85, "care": "bls", "target_minutes": 12, "service_minutes": 45},
        ],
        "stations": stations,
        "site_capacity": 2,
        "pretrip_minutes": 1.5,
        "outer_minutes": 25,
        "max_workload": 0.65,
        "min_responders": 2,
        "min_share": 0.1,
        "max_bases": 21,
        "max_opened": 1,
        "max_closed": 1,
        "max_moves": 1,
        "min_open_stages": 3,
        "opening_cost": 8000,
        "closing_cost": 3000,
    }
