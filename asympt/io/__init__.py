"""Walls, obstacles, drawings and pictures, as people save them."""
