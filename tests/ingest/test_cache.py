import logging
import os
import shutil

import numpy as np
import pytest

from gisloc.ingest import cache
from gisloc.ingest.archive import Archive
from tests.ingest import town


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GISLOC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def run(tmp_path, folder, caplog):
    """Build the town; return it, and whether roads were read and routed."""
    town.write_osm(tmp_path / "town.osm")

    def run(**keys):
        caplog.clear()
        with caplog.at_level(logging.INFO, "gisloc"):
            region = town.build(**{"roads": tmp_path / "town.osm", "stations": town.stations(), **keys})
        return region, ("Reading the roads" in caplog.text, "Routing" in caplog.text)

    return run


def test_a_second_run_skips_the_roads_and_gives_the_same_region(run, tmp_path):
    first, steps = run()
    assert steps == (True, True)
    (tmp_path / "moved").mkdir()
    second, steps = run(roads=shutil.copy(tmp_path / "town.osm", tmp_path / "moved"))
    assert steps == (False, False)
    np.testing.assert_array_equal(second.minutes, first.minutes)
    assert second.provenance == first.provenance
    assert run(calls_per_day=99)[1] == (False, False)


def test_any_change_that_bears_on_times_is_routed_afresh(run, tmp_path):
    before = run()[0].minutes
    areas = town.zones().rename(columns={"postcode": "id"})
    slow_area = [{"name": "all day", "area_speed": {"1012": 0.5}}]
    for keys in (
        {"periods": [{"name": "all day", "speed": 0.5}]},
        {"junction_delay_minutes": 1},
        {"stations": town.stations(lon=[8.002, 8.02])},
        {"speed_areas": areas, "periods": slow_area},
        {"speed_areas": areas.assign(id=["1012", "a", "b"]), "periods": slow_area},
    ):
        region, steps = run(**keys)
        assert steps[1]
        assert not np.array_equal(region.minutes, before)
    path = tmp_path / "town.osm"
    path.write_text(path.read_text().replace("residential", "primary"))
    assert run()[0].minutes.sum() < before.sum()


def test_a_damaged_cache_is_rebuilt_and_an_unwritable_one_ignored(run, folder):
    expected = run()[0].minutes
    for entry in folder.iterdir():
        entry.write_bytes(entry.read_bytes()[:500])
    assert run()[1] == (True, True)
    assert run()[1] == (False, False)
    shutil.rmtree(folder)
    folder.write_text("a file where the folder should be")
    np.testing.assert_array_equal(run()[0].minutes, expected)


def test_the_oldest_entries_go_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 30_000)
    folder.mkdir()
    (folder / "notes.zip").write_bytes(bytes(50_000))
    made = []

    def fetch(number):
        def compute():
            made.append(number)
            return Archive({"noise": np.random.default_rng(0).random(1500)}, {})

        for entry in folder.iterdir():
            os.utime(entry, (0, entry.stat().st_mtime - 60))
        cache.cached("step", [number], compute)

    for number in (1, 2, 1, 3, 1, 2):
        fetch(number)
    assert made == [1, 2, 3, 2]
    assert (folder / "notes.zip").exists()


def test_a_place_is_downloaded_for_the_zones_even_without_a_writable_cache(folder, monkeypatch):
    def download(settings, into, bounds):
        np.testing.assert_allclose(bounds, town.zones().total_bounds)
        return town.write_osm(into / "place.osm")

    monkeypatch.setattr("gisloc.ingest.assembly.download_place", download)
    folder.write_text("a file where the folder should be")
    region = town.build(place="Town", straight_line_kmh=None)
    assert list(region.provenance.hashes) == ["Town"]
    assert np.isfinite(region.minutes).all()
