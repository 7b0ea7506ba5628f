"""One link with a long memory, solved as a tensor train."""
