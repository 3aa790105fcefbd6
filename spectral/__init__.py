"""The numerical engine: harmonics, spatial discretisations and linear solvers. Not public."""
