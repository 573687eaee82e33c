"""OR-Library instances, read as the benchmark reads them."""

import csv

import pytest

import gisloc
from pipelines.benchmarks.classics import pmed_case, scp_case


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize(("folder", "name"), [("pmed", "pmed1"), ("pmed", "pmed9"), ("scp", "scp44")])
def test_the_published_optimum_is_proved(real_data, folder, name, method):
    optima = dict(csv.reader((real_data / "benchmarks" / folder / "optima.csv").read_text().splitlines()))
    region, model, factor = {"pmed": pmed_case, "scp": scp_case}[folder](name)
    plan = gisloc.solve(region, model, method)
    assert (plan.objective * factor, plan.status) == (pytest.approx(int(optima[name])), "optimal")
