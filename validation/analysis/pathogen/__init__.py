"""The first page of a report: what one pathogen would do among these people.

A *scene* (`simulate.recordings.scene`) is the contacts with the rule, the people and the calendar
of a simulation. R_index is the mean number of people whom a random first case infects directly.
"""
