"""Link processes: when the two ends of a link are in contact."""
