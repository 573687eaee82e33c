"""GeoJSON, tables, maps, the report and the QGIS project."""
