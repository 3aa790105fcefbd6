"""Solves over a grid of values: shared work, many workers, and files that resume."""
