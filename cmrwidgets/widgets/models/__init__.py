"""`ModelExplorer`: a closed-population model, its formula and its priors."""
