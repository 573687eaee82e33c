import numpy as np
import pytest
from scipy.stats import poisson

from gisloc.queueing.erlang import erlang_b, erlang_c, fewest_vehicles


@pytest.mark.parametrize(("vehicles", "load"), [(1, 0.5), (5, 3.0), (20, 25.0), (300, 270.0)])
def test_erlang_b_is_a_truncated_poisson(vehicles, load):
    expected = poisson.pmf(vehicles, load) / poisson.cdf(vehicles, load)
    assert erlang_b(vehicles, load) == pytest.approx(expected)


def test_arguments_broadcast_and_edges_are_defined():
    assert erlang_b([[0], [2]], [0.0, 1.0]) == pytest.approx(np.array([[1, 1], [0, 0.2]]))
    assert erlang_c([1, 2, 2, 0], [0.3, 1.0, 2.0, 1.0]) == pytest.approx([0.3, 1 / 3, 1, 1])


def test_fewest_vehicles_is_the_first_fleet_that_is_enough():
    count = fewest_vehicles(6.0, 0.05)
    assert erlang_b(count, 6.0) <= 0.05 < erlang_b(count - 1, 6.0)
