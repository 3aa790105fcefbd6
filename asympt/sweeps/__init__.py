"""Solves over a grid of parameter values: shared work, many workers, and files that resume."""
