"""The forms in which the links of a graph come."""
