"""`BayesRule`: prior × likelihood = posterior, on the plane of N and p."""
