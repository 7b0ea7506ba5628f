"""Epidemics that end, on large random networks."""
