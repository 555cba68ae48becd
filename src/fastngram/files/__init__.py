"""Opening, decoding, recognising and writing files."""
