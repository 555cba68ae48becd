"""The token automaton: what language models and hotwords add to a text, a token at a time."""
