"""Derivatives of U and D in any parameters and keys, by the adjoint method."""

from .derivatives import gradient

__all__ = ["gradient"]
