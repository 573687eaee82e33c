import random
import sys
import zipfile
from dataclasses import fields

import numpy as np
import pytest

from gisloc import InputError, Region, build_region, load_region, save_region
from pipelines import preprocess_region
from tests.ingest import town


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    calls = town.scattered(99, (0, 14), (0, 4)).assign(priority=[1, 2, 10] * 33, busy_min=40, travel_min=3)
    return town.build(
        roads=town.write_osm(tmp_path_factory.mktemp("secret-folder") / "town.osm"),
        calls=calls,
        calibrate=True,
        cell_metres=400,
        stations=town.stations(capacity=[2, None], vehicles=1, note=["old", None]),
        hospitals=town.stations(),
        timezone="Europe/Berlin",
        periods=[
            {"name": "work", "weekdays": "mon-fri"},
            {"name": "rest", "weekdays": "sat-sun", "speed": 1.2},
        ],
    )


def assert_same(loaded, region):
    for field in fields(region):
        ours, theirs = getattr(loaded, field.name), getattr(region, field.name)
        if field.name in ("zones", "sites", "hospitals") and theirs is not None:
            assert_same(ours, theirs)
        elif field.name != "router":
            np.testing.assert_equal(ours, theirs)


def test_a_saved_region_is_whole_and_routes_without_its_sources(region, tmp_path):
    save_region(region, tmp_path / "town.region")
    loaded = load_region(tmp_path / "town.region")
    assert_same(loaded, region)
    assert list(loaded.calls_by_priority) == ["1", "2", "10"]
    np.testing.assert_allclose(
        loaded.router.minutes(loaded.sites.lonlat, loaded.zones.lonlat, 1), region.minutes[1]
    )
    assert b"secret-folder" not in zipfile.ZipFile(tmp_path / "town.region").read("header.json")


def test_a_bare_matrix_keeps_its_type_and_its_sharing(tmp_path):
    minutes = np.array([[0, np.inf], [2, 0]], np.float32)
    region = Region.from_arrays(minutes, [1, 2], minutes, [3, 4])
    save_region(region, tmp_path / "bare")
    loaded = load_region(tmp_path / "bare")
    assert_same(loaded, region)
    assert loaded.site_minutes is loaded.minutes
    assert loaded.minutes.dtype == np.float32


def test_a_study_opens_a_saved_region_and_refuses_keys_that_would_do_nothing(region, tmp_path):
    save_region(region, path := tmp_path / "town.region")
    opened = build_region(saved=path, name="Again")
    assert opened.name == "Again"
    np.testing.assert_array_equal(opened.minutes, region.minutes)
    with pytest.raises(InputError, match="calls_per_day would have no effect"):
        build_region(saved=path, calls_per_day=5)
    with pytest.raises(InputError, match="has its own periods"):
        build_region(saved=path, periods=town.DAY_AND_NIGHT)


def test_damage_is_reported_and_never_misread(region, tmp_path):
    save_region(region, path := tmp_path / "town.region")
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(40):
        cut = rng.randrange(len(whole))
        path.write_bytes(whole[:cut] + rng.choice([b"", bytes([whole[cut] ^ 255]) + whole[cut + 1 :]]))
        try:
            assert_same(load_region(path), region)
        except InputError as error:
            refused += "damaged" in str(error)
    assert refused > 25


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "later", "w") as file:
        file.writestr("header.json", '{"format_version": 99}')
    with pytest.raises(InputError, match="Upgrade gisloc"):
        load_region(tmp_path / "later")
    with pytest.raises(InputError, match="no saved region at"):
        load_region(tmp_path / "absent")


def test_the_preprocessing_script_saves_a_region(tmp_path, monkeypatch, capsys):
    town.zones().to_file(tmp_path / "zones.geojson")
    town.write_osm(tmp_path / "town.osm")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["script", "town.osm", "zones.geojson", "town.region"])
    assert preprocess_region.main() == 2
    assert "no demand" in capsys.readouterr().err
    sys.argv += ["--calls-per-day", "24", "--zone-weight", "population"]
    assert preprocess_region.main() == 0
    assert load_region("town.region").minutes.shape == (2, 3, 3)
