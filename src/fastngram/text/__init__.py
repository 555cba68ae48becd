"""Files, encodings, the tokeniser and the vocabulary."""
