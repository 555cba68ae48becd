"""train(), with the arguments of `fastngram.train`."""

from collections.abc import Callable, Sequence

from fastngram.reference import smoothing as methods
from fastngram.reference.counts import Counts, count, unpadded
from fastngram.reference.jelinek_mercer import jelinek_mercer
from fastngram.reference.model import Formula, Model
from fastngram.reference.text import Ngram, Source, Words

METHODS: dict[str, Callable[..., Formula]] = {
    "absolute": methods.absolute,
    "good-turing": methods.good_turing,
    "jelinek-mercer": jelinek_mercer,
    "katz": methods.katz,
    "kneser-ney": methods.kneser_ney,
    "mle": methods.mle,
    "plus-delta": methods.plus_delta,
    "stupid-backoff": methods.stupid_backoff,
    "witten-bell": methods.witten_bell,
}


def train(
    source: Source | Counts,
    order: int | None = None,
    smoothing: str = "kneser-ney",
    vocab: Words | None = None,
    *,
    min_count: int | Sequence[int] | None = None,
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    encoding: str | None = None,
    threads: int | None = None,
    **options: float | Source | None,
) -> Model:
    """Train a reference model.

    Args:
        source (str, Path, open file, iterable or Counts): A text file, sentences, or reference counts.
        order (int, default None): The length of the longest n-grams. By default it is 3. Counts keep their
            own order.
        smoothing (str, default "kneser-ney"): One of the methods of `fastngram.train`.
        vocab (str, Path or iterable of str, default None): A file of words, or the words. By default the
            vocabulary is the words of the text.
        min_count (int or list of int, default None): Drop the n-grams that were seen less often. One number
            applies to all orders from 2, and a list starts at order 1.
        vocab_size (int, default None): Keep only this many of the most frequent words.
        vocab_min_count (int, default None): Keep only the words that were seen at least this often.
        encoding (str, default None): The encoding of files without a byte-order mark. By default it is UTF-8.
        threads (int, default None): Ignored. It is accepted to match `fastngram.train`.
        **options: The smoothing method's options: `delta`, `discount`, `cutoff`, `alpha` or `dev`.
    Returns:
        Model: A model that evaluates the method's formula on the counts.
    Examples:
        >>> model = fg.reference.train(["add the salt", "add the oil"], order=2, smoothing="mle")
        >>> model.prob("salt", "the")
        0.5
    """
    if isinstance(source, Counts):
        counts = source
    else:
        counts = count(
            source,
            order or 3,
            vocab,
            vocab_size=vocab_size,
            vocab_min_count=vocab_min_count,
            encoding=encoding,
        )
    min_counts = _min_counts(min_count, counts.order)

    def kept(h: Ngram, w: str) -> bool:
        return counts[*h, w] >= min_counts[len(unpadded(h))]

    given_options = {name: value for name, value in options.items() if value is not None}
    formula = METHODS[smoothing](counts, kept, **given_options)
    return Model(counts.vocab, counts.order, formula)


def _min_counts(min_count: int | Sequence[int] | None, order: int) -> list[int]:
    """Return the minimum count of each order from 1. The last given number applies to all higher orders."""
    if not min_count:
        min_counts = [1]
    elif isinstance(min_count, int):
        min_counts = [1, min_count]
    else:
        min_counts = list(min_count)
    while len(min_counts) < order:
        min_counts.append(min_counts[-1])
    return min_counts
