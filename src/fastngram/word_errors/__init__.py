"""Word error rates: reading transcripts, pairing them, and aligning hypotheses with references."""
