"""The lifelines of an open population."""
