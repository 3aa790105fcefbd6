"""Spreading at finite times: the mean and the covariance of the displacement."""

from .moments import spread as spread
