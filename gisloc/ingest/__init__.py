"""Files to a Region."""
