"""A layout given as a table: `site`, `vehicles`, and perhaps `period`."""

from typing import Any

import numpy as np
import pandas as pd

from gisloc.core.arrays import Ints
from gisloc.core.errors import InputError, listing, suggestion
from gisloc.core.region import Region


def layout_from_table(region: Region, table: pd.DataFrame, source: str = "the layout table") -> Ints:
    """[period, site] vehicles. A row with no period holds in every period."""
    table = table.rename(columns=lambda name: str(name).strip().lower())
    for column in ("site", "vehicles"):
        if list(table.columns).count(column) != 1:
            raise InputError(
                f"{source} needs one column '{column}'; it has {listing(table.columns) or 'none'}. "
                "Give it site, vehicles and perhaps period."
            )
    vehicles = np.zeros(region.minutes.shape[:2], np.int64)
    periods = table["period"] if "period" in table else [None] * len(table)
    counts = pd.to_numeric(table["vehicles"], errors="coerce").astype(float)
    rows = zip(table["site"], periods, table["vehicles"], counts, strict=True)
    given_before = np.zeros(vehicles.shape, bool)
    for site, period, given, count in rows:
        name = _text(period)
        place = f"{source}, site '{_text(site)}'" + (f" in period '{name}'" if name else "")
        if not (0 <= count <= 1_000_000 and count == int(count)):
            raise InputError(f"{place}: vehicles is '{_text(given)}'. Give a whole number, zero or more.")
        if name and name not in region.period_names:
            raise InputError(f"{place}: there is no such period. {suggestion(name, region.period_names)}")
        when = region.period_names.index(name) if name else slice(None)
        at = when, region.sites.index([_text(site)], source)[0]
        # Adding such rows up would merge the shifts of a table whose period column has another name.
        if given_before[at].any():
            raise InputError(
                f"{place} has several rows. Keep one for the whole day, or one for each period, "
                "named in a column 'period'."
            )
        vehicles[at], given_before[at] = int(count), True
    return vehicles


def _text(cell: Any) -> str:
    """An id as typed, though a spreadsheet may have made 12 into 12.0."""
    if pd.isna(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()
