"""Files to surveys and back: spreadsheets, MARK, secr and oSCR."""

import lazy_loader

# The names in __init__.pyi are imported on first use, so reading a CSV file loads nothing spatial.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
