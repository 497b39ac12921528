"""Maximum-likelihood fits: the surface, the search and the intervals."""
