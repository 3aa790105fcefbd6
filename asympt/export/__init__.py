"""Derivations as users take them away: documents, Dedalus scripts and Python modules."""
