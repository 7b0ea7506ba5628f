"""Cascades with each edge taken as a Markov walk, as in Unicomb et al. (2021)."""
