"""A table to a non-spatial survey, with a module for each layout."""
