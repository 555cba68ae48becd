"""Models: lookup, scoring, prediction and pruning."""
