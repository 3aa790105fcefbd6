"""The time step in plain NumPy: the readable statement of what `compiled` does.

Vectors have shape (3, m), with a column for each particle.
"""
