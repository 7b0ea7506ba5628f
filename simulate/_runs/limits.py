"""Limits that hold for every link process alike."""

MAX_RUNS = 100_000_000
MAX_GENERATED_CONTACTS = 100_000_000
