"""Build a region once and save it, so that studies open it with `saved = "..."` and need no source file.

    python pipelines/preprocess_region.py roads.osm.pbf zones.geojson town.region --calls calls.csv

Copy this script and adapt it. `build_region` takes every key of a study's [region], and a data frame that you
have filtered or joined in place of any file.
"""

import argparse
import logging
import sys
from pathlib import Path

import gisloc

PERIODS = [
    {"name": "night", "hours": "22:00-06:00", "speed": 1.1, "call_intensity": 0.6},
    {
        "name": "day",
        "hours": "06:00-22:00",
        "speed": {"default": 0.85, "motorway": 0.7},
        "call_intensity": 1.2,
    },
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("roads", type=Path, help="an OSM extract, GraphML or a layer of lines")
    parser.add_argument("zones", help='polygons or points, or "osm" for the extract\'s postcodes')
    parser.add_argument("saved", type=Path, help="the file to write")
    parser.add_argument("--zone-id", help="the zones' column of ids")
    parser.add_argument("--zone-weight", help='the column that spreads the calls, or "streets"')
    parser.add_argument("--calls-per-day", type=float, help="the daily total, which also rescales a log")
    parser.add_argument("--calls", help="a call log")
    parser.add_argument("--timezone", help="the region's time zone, for a log in UTC")
    parser.add_argument("--stations", help="today's bases")
    parser.add_argument("--hospitals", help='a file, or "osm"')
    parser.add_argument("--cell-metres", type=float, help="split the zones into cells of this side")
    parser.add_argument("--calibrate", action="store_true", help="fit the speeds to the log's travel times")
    keys = vars(parser.parse_args())
    saved = keys.pop("saved")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("gisloc").setLevel(logging.INFO)
    try:
        region = gisloc.build_region(name=saved.stem, periods=PERIODS, **keys)
        gisloc.save_region(region, saved)
    except gisloc.GislocError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    for finding in region.provenance.findings:
        print(f"{finding.kind:>9}  {finding.text}")
    print(f"Saved {region!r} as {saved}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
