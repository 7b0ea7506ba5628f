"""Monte Carlo on DAR(p) links (Williams, Lillo and Latora, 2019)."""
