"""Compiling, random streams, threads, workers and progress."""
