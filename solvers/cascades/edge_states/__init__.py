"""How many events an edge has in its window, and how fast that number changes."""
