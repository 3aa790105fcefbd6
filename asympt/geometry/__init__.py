"""Walls and obstacles in scaled units, and their checks."""
