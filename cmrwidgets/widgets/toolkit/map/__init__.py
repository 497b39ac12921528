"""The map that the spatial widgets share."""
