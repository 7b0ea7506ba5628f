"""Run any solver or simulation over a grid of parameters."""
