"""The n-gram counter and its result."""
