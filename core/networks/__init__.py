"""Graphs and degree laws."""
