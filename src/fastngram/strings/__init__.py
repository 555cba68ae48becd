"""Arrays of strings without a Python object for each, and the kernels that split them and read numbers."""
