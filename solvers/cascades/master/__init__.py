"""The master equation for any model of an edge: its unknowns, matrices and integration."""
