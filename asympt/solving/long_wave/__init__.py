"""The long-wave series: U and D in powers of a vanishing width.

In the mapped weak form, the rows are Laurent series that start with diffusion across.
Scaling every function that varies across by the width makes that a regular series.
"""
