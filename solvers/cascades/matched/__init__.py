"""Cascades with each edge taken as a few classes that are matched to its true process."""
