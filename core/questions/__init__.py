"""What a solved and a simulated answer to one question share."""
