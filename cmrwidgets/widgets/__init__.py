"""The interactive widgets, a folder each, over the toolkit that they share."""

from cmrwidgets.deferred import import_jsonschema

import_jsonschema()
