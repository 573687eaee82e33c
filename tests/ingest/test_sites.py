import geopandas as gpd
import numpy as np
import pytest

from gisloc import InputError
from tests.ingest import town
from tests.ingest.town import at, build, said, stations


def test_stations_come_first_with_all_their_columns():
    table = stations(
        Name=["West", None], CAPACITY=[2, None], Vehicles=[1, 3], Cost=["1,5", "2"], Phone=["012", "3"]
    )
    sites = build(stations=table).sites
    assert sites.ids == ("A", "B", *town.ZONE_IDS)
    assert sites.names[:3] == ("West", "B", "02134")
    assert sites.is_station.tolist() == [True, True, False, False, False]
    assert sites.capacity.tolist() == [2, *[np.inf] * 4]
    assert sites.vehicles.tolist() == [1, 3, 0, 0, 0]
    assert sites.columns == {"cost": (1.5, 2.0, None, None, None), "phone": ("012", "3", None, None, None)}


def test_a_zone_whose_id_a_station_has_is_renamed():
    region = build(stations=stations(id=[1012, 5]))
    assert region.site_ids == ("1012", "5", "02134", "zone-1012", "SW1A")
    assert "zone-1012" in said(region, "repaired")


def test_projected_tables_and_layers_give_the_same_positions():
    table = stations()
    layer = gpd.GeoDataFrame(
        table[["id"]], geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326
    ).to_crs(25832)
    projected = table[["id"]].assign(X=layer.geometry.x, Y=layer.geometry.y)
    for keys in ({"stations": layer}, {"stations": projected, "crs": "EPSG:25832"}):
        np.testing.assert_allclose(build(candidates="none", **keys).sites.lonlat, table[["lon", "lat"]])
    with pytest.raises(InputError, match="CRS is needed"):
        build(stations=projected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            stations().rename(columns={"lon": "lat", "lat": "lon"}),
            "station A, B .*swapping longitude and latitude would fit",
        ),
        (stations(lon=[8.0, 50.0], lat=[50.0, 8.0]), "row 2: station B .*swapping"),
        (stations(lon=36.0, lat=-120.0), "Swapping lon and lat would fit"),
        (stations(lon=[8.0, 0], lat=[50.0, 0]), "row 2: station B has no position"),
        (stations(lat=["50", "north"]), "row 2: lat is 'north'"),
        (stations(id="A"), "row 2: id is 'A'.*no other has"),
        (stations(capacity=[1, 2.5]), "row 2: capacity is '2.5'.*whole"),
        (stations(capacity=1, vehicles=[1, 2]), "row 2: vehicles is '2'.*above its capacity"),
        (stations().drop(columns="lat"), "needs columns lon and lat"),
    ],
)
def test_bad_stations_say_what_to_mend(table, message):
    with pytest.raises(InputError, match=message):
        build(stations=table)


def test_a_station_far_from_the_roads_is_an_error_and_a_zone_a_warning():
    with pytest.raises(InputError, match=r"'B' \(6.0 km\)"):
        build(roads=town.graph(), stations=stations(lat=[50.0, at(14, 4)[1] + 0.054]))
    zones = town.zones()
    zones.loc[2, "geometry"] = town.box(10, 40, 12, 42)
    assert "'SW1A' (8.2 km)" in said(build(roads=town.graph(), zones=zones), "warning")


def test_an_island_is_reported_as_unreachable(tmp_path):
    lines = [[(x, y) for x in range(30, 38)] for y in range(4)] + [
        [(x, y) for y in range(4)] for x in range(30, 38)
    ]
    roads = town.write_osm(tmp_path / "t.osm", ways=[(line, {"highway": "residential"}) for line in lines])
    zones = town.zones()
    zones.loc[2, "geometry"] = town.box(29, -1, 38, 4)
    region = build(roads=roads, zones=zones, stations=stations(), candidates="none")
    assert np.isinf(region.minutes[0]).tolist() == [[False, False, True]] * 2
    assert "Unreachable from every site, with 60.0% of calls: zone SW1A" in said(region, "warning")


def test_candidates_from_a_grid_a_file_and_nothing():
    region = build(roads=town.graph(), candidates=["grid", stations()], grid_metres=500)
    grid = region.sites.lonlat[:-2]
    assert 10 <= len(grid) <= 18
    assert region.site_ids[-2:] == ("A", "B")
    assert not region.sites.is_station.any()
    assert max(snap.metres for snap in region.provenance.snaps) < 1
    with pytest.raises(InputError, match="no sites"):
        build(candidates="none")
    with pytest.raises(InputError, match="Did you mean 'zones'"):
        build(candidates="zone")


def test_stations_and_hospitals_from_the_extract(tmp_path):
    nodes = [
        (0.1, 0.1, {"emergency": "ambulance_station", "name": "Station A again"}),
        (7, 2, {"amenity": "fire_station", "name": "Fire"}),
        (30, 2, {"amenity": "fire_station", "name": "Next town"}),
    ]
    grounds = (
        [(3.2, 1.2), (3.8, 1.2), (3.8, 1.8), (3.2, 1.8), (3.2, 1.2)],
        {"amenity": "hospital", "name": "General"},
    )
    roads = town.write_osm(tmp_path / "t.osm", nodes, [grounds])
    region = build(roads=roads, stations=stations(), candidates="osm", hospitals="osm")
    assert region.site_ids == ("A", "B", "node/1001")
    assert (region.hospitals.ids, region.hospitals.names) == (("way/1000",), ("General",))
    np.testing.assert_allclose(region.hospitals.lonlat, [at(3.5, 1.5)])
    assert "OpenStreetMap" in " ".join(region.provenance.credits)
    with pytest.raises(InputError, match="needs place, or an OSM extract"):
        build(hospitals="osm")
