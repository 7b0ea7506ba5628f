"""Measuring recorded contacts, and fitting link processes to them."""
