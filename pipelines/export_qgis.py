"""Write the QGIS project from the results of `gisloc run`, without solving again."""

import argparse
from pathlib import Path

import gisloc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder that `gisloc run` wrote")
    parser.add_argument("-o", "--output", type=Path, help="the folder to write; RESULTS/qgis by default")
    options = parser.parse_args()
    folder = options.output or options.results / "qgis"
    try:
        gisloc.write_qgis(gisloc.load_results(options.results), folder)
    except gisloc.GislocError as error:
        parser.exit(error.exit_status, f"{error}\n")
    print(folder / "project.qgz")


if __name__ == "__main__":
    main()
