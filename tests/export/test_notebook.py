import folium
import numpy as np
import pytest

from gisloc import InputError
from gisloc.export import notebook
from tests.export.town import Median, bare_region, result


def test_frames_have_the_files_columns_in_longitude_and_latitude(study):
    best = study.plans[1]
    sites, zones = best.plan.to_geodataframe(), best.plan.to_geodataframe("zones")
    assert sites.crs == zones.crs == "EPSG:4326"
    assert sites["vehicles_night"].tolist() == best.plan.vehicles[0].tolist()
    np.testing.assert_allclose(sites.get_coordinates(), study.region.sites.lonlat)
    assert zones["expected_coverage_Night"].tolist() == best.plan.zone_coverage[1].tolist()
    assert best.plan.to_geodataframe("relocations")["vehicles"].sum() == best.plan.relocations
    assert best.queueing.to_geodataframe("sites")["queueing_workload_night"].count() == 4
    assert best.simulation.to_geodataframe()["simulated_coverage_night"].isna().sum() == 1
    assert study.region.to_geodataframe()["calls_per_day"].sum() == pytest.approx(
        study.region.calls_per_hour.sum() * 8
    )
    assert len(study.plans[2].plan.to_geodataframe("stage_moves")) == 1


def test_summaries_give_the_main_figures(study):
    best = study.plans[1]
    assert f"{best.plan.expected_coverage:.1%} of calls within 9 minutes" in best.plan._repr_html_()
    assert f"{best.simulation.interval[0]:.1%} to" in best.simulation._repr_html_()
    assert "8, with 3 stations" in study.region._repr_html_()


def test_an_unknown_or_missing_layer_is_named(study):
    with pytest.raises(InputError, match="Did you mean 'zones'"):
        study.plans[1].plan.to_geodataframe("zone")
    with pytest.raises(InputError, match="no hospitals"):
        study.region.to_geodataframe("hospitals")


def test_a_bare_matrix_has_frames_and_summaries_but_no_map():
    plan = result(bare_region(), "plan", [0], model=Median()).plan
    assert plan.to_geodataframe().geometry.isna().all()
    assert "mean minutes per call" in plan._repr_html_()
    with pytest.raises(InputError, match="no positions"):
        plan.map()


def test_a_map_is_a_folium_map_that_takes_more_layers(study):
    drawn = study.plans[1].plan.map()
    assert isinstance(drawn, folium.Map)
    assert "<script src=" not in drawn.get_root().render()
    folium.Marker([49, 8], popup="mine").add_to(drawn)
    page = drawn.get_root().render()
    assert page.index("gisloc.drawMap(") < page.index("L.marker(\n")
    assert "jquery" in page


def test_tiles_come_only_on_request(study):
    plan = study.plans[1].plan
    assert "tile.openstreetmap.org" not in plan.map().page()
    assert "tile.openstreetmap.org" in notebook.plan_map(plan, tiles="OpenStreetMap").page()
    assert (
        "Tiles: tiles.example.org"
        in notebook.plan_map(plan, tiles="https://{s}.tiles.example.org/{z}/{x}/{y}.png").page()
    )
    with pytest.raises(InputError, match="tiles is 'nonsense'"):
        notebook.plan_map(plan, tiles="nonsense")
