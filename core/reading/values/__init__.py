"""Times, labels and lengths, from the columns that hold them."""
