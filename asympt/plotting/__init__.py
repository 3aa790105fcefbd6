"""Figures of cases and results. They are imported on use, since Matplotlib is slow."""
