"""A module for each lesson, holding its list of EXERCISES."""
