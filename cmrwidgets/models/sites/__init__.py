"""Several sites with Poisson abundance."""
