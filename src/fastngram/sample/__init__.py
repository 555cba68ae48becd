"""The data of `fastngram demo`."""
