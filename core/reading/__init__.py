"""Everything that turns a file or a table into a value."""
