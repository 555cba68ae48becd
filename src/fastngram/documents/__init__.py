"""Choosing whole records by the perplexity of their texts."""
