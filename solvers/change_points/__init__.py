"""The Markov order and the change points of a sequence (Peixoto and Gauvin, 2018)."""
