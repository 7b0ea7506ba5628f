"""Opening, decoding and parsing files, and writing them whole."""
