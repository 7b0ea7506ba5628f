"""Spreading on recorded contacts, and the null models to compare it with."""
