"""The public `Case`, its file format and the examples."""
