"""Bayesian fits: the proposal, the moves, the chains and their diagnostics."""
