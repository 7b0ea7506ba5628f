"""Passage times on DAR(p) links (Williams, Lillo and Latora, 2019)."""
