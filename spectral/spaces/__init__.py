"""Bases in space, orientation and time, and the meshes under them."""
