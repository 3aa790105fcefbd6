"""The numerical engine: bases, linear solvers and refinement. Not public."""
