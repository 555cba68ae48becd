"""The public function that shows what a normaliser makes of a text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fastngram import signatures
from fastngram.base.keywords import public
from fastngram.normalisation.normaliser import checked_steps
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions
from fastngram.text.sources import Source, line_blocks


@public(signatures.normalize, without=("normalize", "units", "tokenizer"))
def normalize(
    source: Source, steps: str | Sequence[str] = "spoken", *, threads: int | None = None, text: TextOptions
) -> list[str]:
    """Return the sentences that a model would see, if it were trained with these steps.

    Args:
        source (file or iterable): A path, an open file, or an iterable of `Path`s or of texts. Each text of
            an iterable is a document of its own.
        steps (str or list of str, default "spoken"): Any of markup, sentences, numbers, punctuation, lower
            and upper, which are done in that order. `spoken` is all but `upper`.
        threads (int, optional): How many threads to use. Default: the usable cores.

    Returns:
        list of str: The sentences, without empty ones.

    Examples:
        >>> fg.normalize(["Heat it to **200 °C**. Don't stir!"])
        ['heat it to two hundred degrees celsius', "don't stir"]
    """
    blocks = normalised_blocks(source, replace(text, normalize=checked_steps("steps", steps)), threads)
    return [sentence for lines in blocks for sentence in lines.to_list()]


def normalised_blocks(source: Source, options: TextOptions, threads: int | None) -> Iterator[Spans]:
    """Return an iterator over the sentences that are not blank, a block at a time."""
    return (lines.filled() for lines in line_blocks(source, replace(options, threads=threads)))
