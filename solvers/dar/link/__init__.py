"""The passage time over one link."""
