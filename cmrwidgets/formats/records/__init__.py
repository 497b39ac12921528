"""Steps shared by all tables with a row for each capture: who, when, and what became of it."""
