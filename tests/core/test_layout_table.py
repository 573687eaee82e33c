import pandas as pd
import pytest

from gisloc import InputError
from gisloc.core.layout_table import layout_from_table
from tests.tiny import tiny_region

REGION = tiny_region(0, periods=2, sites=3)


def test_rows_without_a_period_hold_all_day():
    table = pd.DataFrame({"Site ": [0.0, 2.0, 2.0], "vehicles": ["1", 3, 1], "period": [None, "1", "0"]})
    assert layout_from_table(REGION, table).tolist() == [[1, 0, 1], [1, 0, 3]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"site": ["0"]}, "column 'vehicles'"),
        ({"site": ["0", "9"], "vehicles": [1, 1]}, "'9' is not among"),
        ({"site": ["0", "0"], "vehicles": [2, 5], "shift": ["0", "1"]}, "site '0' has several rows"),
        ({"site": ["0"], "vehicles": [1.5]}, "site '0': vehicles is '1.5'"),
        ({"site": ["0"], "vehicles": [None]}, "whole number"),
        ({"site": ["0"], "vehicles": [1], "period": ["night"]}, "'night': there is no such period"),
    ],
)
def test_faults_are_placed(columns, message):
    with pytest.raises(InputError, match=message):
        layout_from_table(REGION, pd.DataFrame(columns))
