"""Example data: shipped, downloaded on first use, or simulated."""

from cmrwidgets.deferred import public_names

__getattr__, __dir__, __all__ = public_names(__name__, __file__)
