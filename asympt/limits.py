"""Limits on what may be asked. Each is checked before anything large is allocated."""

MAX_ORDER = 60
MAX_CUMULANTS = 12
MIN_TOLERANCE = 1e-13
