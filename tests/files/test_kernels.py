"""The kernels that read, check and clean bytes, against Python's own functions."""

import random
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastngram.base.limits import PADDING
from fastngram.files._validation import drop_carriage_returns, inspect_text
from fastngram.files._whole_files import read_files

VALID = [text.encode() for text in ("a", "plain " * 20, "é", "€", "😀", "\r", "\n", "\0", "\ufeff")]
INVALID = [b"\x80", b"\xc0\x80", b"\xe2\x82", b"\xed\xa0\x80", b"\xf4\x90\x80\x80", b"\xe0\x80\x80", b"\xff"]
blocks = st.one_of(st.lists(st.sampled_from(parts)).map(b"".join) for parts in (VALID[:7], VALID + INVALID))


def padded(block):
    return np.frombuffer(block + bytes(PADDING), np.uint8).copy()


@given(blocks)
def test_a_block_is_clean_if_python_decodes_it_without_a_nul_or_a_byte_order_mark(block):
    is_clean = not {"\0", "\ufeff", "\ufffd"} & set(block.decode(errors="replace"))
    found_clean, has_carriage_return = inspect_text(padded(block), len(block))
    assert found_clean == is_clean
    if is_clean:
        assert has_carriage_return == (b"\r" in block)


@given(blocks)
def test_carriage_returns_are_dropped_or_replaced(block):
    data = padded(block)
    size = drop_carriage_returns(data, len(block), ord(" "))
    assert data[:size].tobytes() == block.replace(b"\r\n", b"\n").replace(b"\r", b" ")


@given(st.lists(st.sampled_from([None, 0, 1, 65535, 65536, 65537, 300_000]), max_size=5))
def test_files_are_read_whole_as_python_reads_them(sizes):
    paths = [Path("missing" if size is None else f"file-{size}") for size in sizes]
    for path, size in zip(paths, sizes, strict=True):
        if size is not None:
            path.write_bytes(random.Random(size).randbytes(size))
    expected = [path.read_bytes() if path.exists() else None for path in paths]
    assert read_files([b".", *map(bytes, paths)]) == [None, *expected]
