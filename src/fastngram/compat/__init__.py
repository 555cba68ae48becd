"""The interfaces of other toolkits, on fastngram models."""

from fastngram.compat import kenlm

__all__ = ["kenlm"]
