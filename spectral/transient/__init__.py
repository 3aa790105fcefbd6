"""The moments of the displacement at finite times, from a rational Krylov space."""
