"""Contagion rules: how contacts with infected nodes infect."""
