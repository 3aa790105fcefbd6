"""Brownian dynamics: a check on the solvers, with which it shares only the model."""
