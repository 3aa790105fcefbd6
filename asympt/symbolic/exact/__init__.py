"""Series whose coefficients are formulas. Start at `hierarchy.py`."""
