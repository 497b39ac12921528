"""Model formulas, for every family: text -> terms -> columns -> parameters and their priors."""
