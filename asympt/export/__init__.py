"""Derivations to take away: documents, Dedalus scripts and Python modules."""
