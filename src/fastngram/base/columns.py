"""The names of a recogniser's own scores, in lists and lattices alike."""

ACOUSTIC, LM, TOTAL = "acoustic", "lm", "total"
