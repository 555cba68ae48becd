"""Counts of padded sentences."""

from collections import Counter, defaultdict

from fastngram.reference.text import BOS, EOS, Ngram, Source, Vocabulary, Words, choose_vocabulary, sentences


class Counts:
    """The n-gram counts of a text. `counts[ngram]` is the count of a tuple of words.

    Args:
        vocab (set of str): The vocabulary, such as the `vocab` of other reference counts.
        order (int): The length of the longest n-grams.
    Attributes:
        after (dict): `after[h][w]` is c(hw), for each history h that is shorter than `order`.
        totals (Counter): `totals[h]` is c(h), the sum of c(hw) over all w.
    Examples:
        >>> counts = fg.reference.count(["add the salt"], order=2)
        >>> counts.add(("the", "salt"), times=2)
        >>> counts["the", "salt"], counts.totals["the",]
        (3, 3)
    """

    def __init__(self, vocab: Vocabulary, order: int) -> None:
        self.vocab = vocab
        self.order = order
        self.after: defaultdict[Ngram, Counter[str]] = defaultdict(Counter)
        self.totals: Counter[Ngram] = Counter()

    def add(self, ngram: Ngram, times: int = 1) -> None:
        """Count an n-gram of the highest order, and each of its suffixes.

        Args:
            ngram (tuple of str): The n-gram, of `order` words.
            times (int, default 1): How much to add to each count.
        """
        w = ngram[-1]
        for start in range(len(ngram)):
            h = ngram[start:-1]
            self.after[h][w] += times
            self.totals[h] += times

    def followers(self, history: Ngram) -> Counter[str]:
        """Return the counts of the words that follow a history.

        Args:
            history (tuple of str): The history h.
        Returns:
            Counter: c(hw) for each word w.
        """
        return self.after.get(history, Counter())

    def __getitem__(self, ngram: Ngram) -> int:
        return self.followers(ngram[:-1])[ngram[-1]]

    def of_order(self, order: int) -> dict[Ngram, int]:
        """Return the counts of the n-grams of one order, including those that are padded with `<s>`.

        Args:
            order (int): The length of the n-grams.
        Returns:
            dict: The count of each n-gram, keyed by its tuple of words.
        """
        counts = {}
        for h, followers in self.after.items():
            if len(h) == order - 1:
                for w, times in followers.items():
                    counts[*h, w] = times
        return counts


def events(words: list[str], order: int) -> list[Ngram]:
    """Return each predicted token of a sentence, with the order - 1 tokens before it."""
    padded = [BOS] * (order - 1) + words + [EOS]
    return [tuple(padded[start : start + order]) for start in range(len(words) + 1)]


def unpadded(ngram: Ngram) -> Ngram:
    """Return the same n-gram with at most one `<s>` in front."""
    while ngram[:2] == (BOS, BOS):
        ngram = ngram[1:]
    return ngram


def count(
    source: Source,
    order: int = 3,
    vocab: Words | None = None,
    *,
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    encoding: str | None = None,
) -> Counts:
    """Count the n-grams of a text.

    Args:
        source (str, Path, open file or iterable): A text file, or sentences.
        order (int, default 3): The length of the longest n-grams.
        vocab (str, Path or iterable of str, default None): A file of words, or the words. By default the
            vocabulary is the words of the text.
        vocab_size (int, default None): Keep only this many of the most frequent words.
        vocab_min_count (int, default None): Keep only the words that were seen at least this often.
        encoding (str, default None): The encoding of files without a byte-order mark. By default it is UTF-8.
    Returns:
        Counts: The counts at every order up to `order`.
    Examples:
        >>> fg.reference.count(["add the salt", "add the oil"], order=2)["add", "the"]
        2
    """
    text = sentences(source, encoding)
    vocabulary = choose_vocabulary(text, vocab, vocab_size, vocab_min_count, encoding)
    counts = Counts(vocabulary, order)
    for sentence in text:
        for ngram in events(vocabulary.known(sentence), order):
            counts.add(ngram)
    return counts
