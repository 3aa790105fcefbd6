"""From the grey levels of a picture to smooth outlines with sharp corners.

Lengths are in pixels, and a point is the complex number x + iy, with y upwards.
"""
