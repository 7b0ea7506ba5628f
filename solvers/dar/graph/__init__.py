"""Passage times over graphs of more than one link."""
