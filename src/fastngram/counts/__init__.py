"""N-gram counting: the hash-table counter, the code that feeds it, and the resulting counts."""
