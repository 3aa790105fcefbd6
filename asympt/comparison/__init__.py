"""The main job: series, full solves and simulation side by side."""
