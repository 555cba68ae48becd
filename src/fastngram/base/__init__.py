"""Errors, array types, threads and machine specifics: the lowest layer of the package."""
