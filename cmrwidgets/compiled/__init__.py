"""What compiled code stands on: numba options and cache, typed slots, lanes, vector maths."""
