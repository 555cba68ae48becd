"""Errors, array types, threads and machine specifics: what every other folder stands on."""
