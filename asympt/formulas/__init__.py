"""Formulas: their syntax, the functions they may call, and their values."""
