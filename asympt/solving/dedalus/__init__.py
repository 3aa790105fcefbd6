"""The "dedalus" engine: generated scripts, run in a child process and refined."""
