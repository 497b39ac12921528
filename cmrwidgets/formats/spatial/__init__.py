"""Tables of captures and traps to a spatial survey."""
