"""N-best lists, their rescoring, tuning and word error rates."""
