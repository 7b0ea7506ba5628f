"""The boundary of the region in which the mean passage time peaks at some p > 1."""
