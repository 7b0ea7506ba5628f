"""What every simulation does with its runs: batching, tallying and checking them."""
