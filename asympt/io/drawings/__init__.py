"""From DXF, SVG and GDSII drawings to closed outlines of exact curves.

A point is the complex number x + iy. Each format's reader fills a `Sketch`.
"""
