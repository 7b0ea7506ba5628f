"""Epidemics on any link process: their early growth, and how they end."""
