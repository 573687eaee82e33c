"""Folium maps that open with no network."""
