"""Sequences generated from fitted Markov chains."""
