import sys

import pytest

import gisloc
from pipelines import export_qgis, write_report

FILES = {export_qgis: "qgis/project.qgz", write_report: "report.html"}


@pytest.mark.parametrize(("script", "made"), FILES.items())
def test_a_script_writes_beside_saved_results(study, tmp_path, monkeypatch, capsys, script, made):
    lone = type(study)(region=study.region, plans=study.plans[1:2])
    monkeypatch.setattr(gisloc, "load_results", {tmp_path: lone}.get, raising=False)
    monkeypatch.setattr(sys, "argv", ["script", str(tmp_path)])
    script.main()
    assert capsys.readouterr().out.strip() == str(tmp_path / made)
    assert (tmp_path / made).stat().st_size > 1000


@pytest.mark.parametrize("script", FILES)
def test_a_folder_without_results_is_bad_input(tmp_path, monkeypatch, capsys, script):
    monkeypatch.setattr(sys, "argv", ["script", str(tmp_path)])
    with pytest.raises(SystemExit) as stop:
        script.main()
    assert stop.value.code == 2
    assert "summary.json" in capsys.readouterr().err
