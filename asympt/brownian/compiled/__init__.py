"""The time step as Numba kernels.

`reference` states the method in plain NumPy, in files of the same names, and follows
the same trajectories.
"""
