"""Trials on other Pythons, processors, browsers and front ends. They need the network."""
