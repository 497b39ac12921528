"""`EncounterHistories`: a grid of captures to edit."""
