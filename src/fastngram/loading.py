"""Opening a model file of any kind."""

from __future__ import annotations

from fastngram.mixing.mixture import KINDS
from fastngram.models.backoff import BackoffModel
from fastngram.models.model import Model
from fastngram.storage import binary
from fastngram.text.files import MODEL_MAGIC, File, Input, open_input


def load(
    path: File, *, verify: bool = False, encoding: str | None = None, threads: int | None = None
) -> Model:
    """Open a binary or ARPA model, told apart by content. A binary one is mapped, not read.

    `verify` also compares the checksums of a binary model, which reads all of it.
    """
    with open_input(path, encoding) as source:
        if not source.bytes.head:
            raise source.error("the file is empty; expected a model")
        if not MODEL_MAGIC.startswith(source.bytes.head[: len(MODEL_MAGIC)]):
            return _read_arpa(source, threads)
        stored = binary.read(source)
    if verify:
        stored.verify()
    with binary.reading_header(stored.name):
        kind = KINDS[stored.model["kind"]]
    return kind._open(stored)


def _read_arpa(source: Input, threads: int | None) -> Model:
    from fastngram.storage import arpa_reader

    vocab, tables, sizes, has_unknown = arpa_reader.read(source, threads)
    return BackoffModel(
        vocab, len(sizes), {"smoothing": None, "ngrams": sizes, "has_unknown": has_unknown}, tables
    )
