"""Studies to start from: the commented template, and the bundled samples."""

import json
from importlib.resources import files
from pathlib import Path
from string import Template

from gisloc.core.errors import InputError, suggestion
from gisloc.core.files import replacing

# For each key of the template: the files that look like it, and the name to suggest otherwise.
_USUAL_FILES = {
    "roads": (("*.osm.pbf", "*.osm", "*.osm.*", "*.graphml", "roads*"), "roads.osm.pbf"),
    "zones": (("zones.geojson", "zones.gpkg", "zones.shp", "zones.*", "post*.geojson"), "zones.geojson"),
    "stations": (("stations.csv", "stations.xlsx", "stations.geojson"), "stations.csv"),
    "calls": ((), "calls.csv"),
}


def write_template(folder: Path) -> Path:
    """Write study.toml, naming the data files that the folder already holds."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name the folder that is to hold study.toml.")
    path = folder / "study.toml"
    if path.exists():
        raise InputError(f"{path} already exists. Edit it, or choose another folder.")
    values = {"name": json.dumps(folder.resolve().name, ensure_ascii=False)}
    for key, (patterns, usual) in _USUAL_FILES.items():
        found = [match.name for pattern in patterns for match in sorted(folder.glob(pattern))]
        values[key] = json.dumps(found[0] if found else usual, ensure_ascii=False)
        values[f"no_{key}"] = "" if found else "# "
    template = Template(files("gisloc.study").joinpath("template.toml").read_text(encoding="utf-8"))
    with replacing(path) as scratch:
        scratch.write_text(template.substitute(values), encoding="utf-8")
    return path


def sample_study(name: str) -> Path:
    """The study file of a bundled region."""
    package = Path(__file__).parents[1]
    # A wheel has the samples inside the package, and a checkout has them beside it.
    root = next(
        place for place in (package / "sample_regions", package.parent / "sample_regions") if place.is_dir()
    )
    samples = {path.parent.name: path for path in sorted(root.glob("*/study.toml"))}
    if name not in samples:
        raise InputError(f"There is no sample region '{name}'. {suggestion(name, samples)}")
    return samples[name]
