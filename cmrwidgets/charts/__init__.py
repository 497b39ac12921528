"""Altair charts of surveys and results, which show in a notebook with no internet."""

from cmrwidgets.deferred import import_jsonschema, public_names

import_jsonschema()

__getattr__, __dir__, __all__ = public_names(__name__, __file__)
