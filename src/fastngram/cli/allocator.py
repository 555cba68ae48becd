"""Settings of glibc's allocator, which a command may choose but a library must not force on its host."""

import contextlib
import sys

_KEPT_BLOCK = 1 << 23  # bytes
_M_MMAP_THRESHOLD = -3


def keep_freed_memory() -> None:
    """Have freed arrays reused. With this, `perplexity` is 10% faster.

    Once glibc has seen a block of this size freed, it keeps smaller ones. Until then it hands the temporaries
    of every batch back to the system, and faults them in again.
    """
    bytes(_KEPT_BLOCK)


def keep_no_larger_blocks() -> None:
    """Stop glibc from raising that size further. With this, the peak of `train` is about 5% lower."""
    if sys.platform == "linux":
        import ctypes

        with contextlib.suppress(AttributeError, OSError):  # another C library
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _KEPT_BLOCK)
