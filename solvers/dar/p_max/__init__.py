"""The memory length at which spreading is slowest."""
