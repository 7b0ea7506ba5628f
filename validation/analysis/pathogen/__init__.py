"""The first page of a report: what one pathogen would do among these people."""
