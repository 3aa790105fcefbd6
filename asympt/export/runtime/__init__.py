"""What runs the equations of a generated Python module."""
