"""Operators as sums of Kronecker products, and the solvers that invert them."""
