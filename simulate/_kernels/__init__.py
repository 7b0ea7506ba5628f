"""Data structures and draws that the compiled kernels share."""
