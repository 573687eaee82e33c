import tomllib
from pathlib import Path

import numpy as np
import pytest

from gisloc import build_region
from gisloc.ingest.build import assemble
from gisloc.ingest.settings import PeriodSettings, RegionSettings
from tests.ingest.town import DAY_AND_NIGHT, said

SAMPLES = Path(__file__).parents[2] / "sample_regions"


def calls_per_day(region):
    return region.calls_per_hour.sum(axis=1) @ region.period_hours


@pytest.mark.parametrize(("name", "zones", "calls"), [("manhattan", 44, 1077), ("liechtenstein", 11, 10)])
def test_the_samples_build(name, zones, calls):
    study = tomllib.loads((SAMPLES / name / "study.toml").read_text(encoding="utf-8"))
    region = assemble(
        RegionSettings(**study["region"]), [PeriodSettings(**p) for p in study["periods"]], SAMPLES / name
    )
    assert len(set(region.zones.parents or region.zone_ids)) == zones
    assert calls_per_day(region) == pytest.approx(calls)
    assert np.isfinite(region.minutes).all()
    assert region.hospitals is not None
    assert "OpenStreetMap" in " ".join(region.provenance.credits)


def test_rhine_neckar_with_six_periods(real_data):
    folder = real_data / "rhine-neckar"
    periods = [
        {"name": str(h), "hours": f"{h}-{h + 4}", "speed": {"motorway": 1 - h / 40}} for h in range(0, 24, 4)
    ]
    region = build_region(
        roads=folder / "roads.osm.pbf",
        zones=folder / "zones.geojson",
        zone_weight="population",
        calls_per_day=240,
        periods=periods,
    )
    assert region.minutes.shape == (6, 87, 87)
    assert 15 < np.median(region.minutes) < 40
    assert max(snap.metres for snap in region.provenance.snaps) < 5


def test_manhattan_from_its_call_log(real_data):
    files = {key: real_data / "manhattan" / f"{key}.csv" for key in ("calls", "stations", "hospitals")}
    region = build_region(
        roads=real_data / "manhattan/roads.osm.pbf",
        zones=real_data / "manhattan/zones.geojson",
        calls_per_day=1077,
        calibrate=True,
        periods=DAY_AND_NIGHT,
        **files,
    )
    assert calls_per_day(region) == pytest.approx(1077)
    assert "left out 14 calls" in said(region, "dropped")
    fit = region.provenance.calibration
    assert fit.after["mean_error_minutes"] < fit.before["mean_error_minutes"]


def test_virginia_beach_from_road_lines_and_call_positions(real_data):
    folder = real_data / "virginia-beach"
    region = build_region(
        roads=folder / "roads_tiger.shp.zip",
        zones=folder / "zones.geojson",
        calls=folder / "cardiac_arrest_calls.csv",
        stations=folder / "stations.csv",
        calibrate=True,
        pretrip_minutes=2,
        periods=DAY_AND_NIGHT,
    )
    assert calls_per_day(region) == pytest.approx(2691 / 911, rel=0.001)
    assert "dates with no time" in said(region, "assumed")
    assert region.provenance.calibration.held_out_trips > 300
