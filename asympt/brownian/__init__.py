"""Brownian dynamics: an estimate of drift and dispersion that shares only the model with the solvers."""
