"""The searches for the smallest fleet, which decl and dacl share."""
