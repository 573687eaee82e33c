"""What else an OpenStreetMap extract knows: stations, hospitals and postcodes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from gisloc.ingest.roads.osm import located_elements
from gisloc.ingest.roads.sphere import Box

_FACILITIES = (("emergency", "ambulance_station"), ("amenity", "fire_station"), ("amenity", "hospital"))


def osm_facilities(path: Path, bounds: Box | None = None) -> Any:
    """Points with an id, a name, and a kind: ambulance_station, fire_station or hospital."""
    rows = [
        (
            id_,
            tags.get("name", ""),
            next(value for key, value in _FACILITIES if tags.get(key) == value),
            shape,
        )
        for id_, tags, shape in _features(path, osmium.filter.TagFilter(*_FACILITIES))
    ]
    frame = _frame(rows, ["id", "name", "kind"], bounds)
    # A hospital is often mapped twice over: as its grounds, and as a point or building within them.
    shapes, kinds = frame.geometry.to_numpy(), frame["kind"].to_numpy()
    outer, inner = shapely.STRtree(shapes).query(shapes, predicate="contains_properly")
    frame = frame.drop(index=inner[(outer != inner) & (kinds[outer] == kinds[inner])]).reset_index(drop=True)
    return frame.set_geometry(shapely.point_on_surface(frame.geometry.to_numpy()), crs=frame.crs)


def osm_postal_areas(path: Path, bounds: Box | None = None) -> Any:
    """Polygons with a postcode: the postal boundaries or, failing those, districts that carry one code."""
    rows: dict[str, list[tuple[str, Any]]] = {"postal_code": [], "administrative": []}
    for _, tags, shape in _features(path, osmium.filter.KeyFilter("postal_code"), also="boundary"):
        if tags["boundary"] in rows and shape.area > 0 and not set(tags["postal_code"]) & set(";,"):
            rows[tags["boundary"]].append((tags["postal_code"].strip(), shape))
    return _frame(rows["postal_code"] or rows["administrative"], ["postcode"], bounds)


def osm_postcode_points(path: Path, bounds: Box | None = None) -> Any:
    """A point with a postcode for each address."""
    rows = []
    with located_elements(path) as reader:
        for element in reader.with_filter(osmium.filter.KeyFilter("addr:postcode")):
            if element.is_relation():
                continue
            node = element if element.is_node() else next(iter(element.nodes), None)
            if node is not None and node.location.valid():
                rows.append((element.tags["addr:postcode"].strip(), node.lon, node.lat))
    points = shapely.points(np.reshape([row[1:] for row in rows], (-1, 2)))
    return _frame([(row[0], point) for row, point in zip(rows, points, strict=True)], ["postcode"], bounds)


def _features(path: Path, wanted: Any, also: str | None = None) -> Iterator[tuple[str, dict[str, str], Any]]:
    """The nodes and whole areas that pass a filter and have the key `also`, with their ids and tags."""
    filters = [wanted, osmium.filter.KeyFilter(also)] if also else [wanted]
    factory = osmium.geom.WKBFactory()
    with located_elements(path) as reader:
        reader.with_areas(*filters)
        for each in filters:
            reader.with_filter(each)
        for element in reader:
            if element.is_node() and element.location.valid():
                yield f"node/{element.id}", dict(element.tags), shapely.Point(element.lon, element.lat)
            elif element.is_area() and element.num_rings()[0]:
                id_ = f"{'way' if element.from_way() else 'relation'}/{element.orig_id()}"
                yield id_, dict(element.tags), shapely.from_wkb(factory.create_multipolygon(element))


def _frame(rows: list[Any], columns: list[str], bounds: Box | None) -> Any:
    import geopandas

    table = {name: [row[position] for row in rows] for position, name in enumerate(columns)}
    frame = geopandas.GeoDataFrame(table, geometry=[row[-1] for row in rows], crs="EPSG:4326", dtype=object)
    return frame[frame.intersects(shapely.box(*bounds))].reset_index(drop=True) if bounds else frame
