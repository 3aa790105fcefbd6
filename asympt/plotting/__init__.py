"""The figure of a case, and what the figures of results share."""
