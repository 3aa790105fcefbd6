"""The displacement's mean and variance at finite times: `simulate(times=...)`."""
