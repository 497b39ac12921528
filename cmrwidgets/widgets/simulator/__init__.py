"""`PopulationSimulator`: a known population, a survey of it, and the estimate."""
