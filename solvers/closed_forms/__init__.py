"""The catalogue of closed forms, and their export."""
