"""`ActivityCentreMap`: where the animals of a spatial fit live."""
