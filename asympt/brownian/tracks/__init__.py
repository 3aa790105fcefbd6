"""Trajectories of single particles, as a camera would record them."""
