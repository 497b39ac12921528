"""Capture-recapture in Jupyter: estimate how many animals there are from those caught."""

from cmrwidgets.deferred import public_names

__version__ = "0.2.0"

# Each name is imported on first use, so a script that only fits never loads the widgets.
__getattr__, __dir__, __all__ = public_names(__name__, __file__)
