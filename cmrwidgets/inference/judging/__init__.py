"""Judging fits: comparison, checks and sensitivity to priors."""
