"""Count files: SRILM's `words<TAB>count` lines, and the three sections of the Columbia lab."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, U32, U64, Array, chunks, offsets_of
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.base.limits import MAX_ORDER, MAX_TOTAL_COUNT, NONE
from fastngram.files.evidence import extension_of, first_lines, share_matching
from fastngram.files.input import Input
from fastngram.storage import _rows
from fastngram.strings.spans import Spans, not_a_number
from fastngram.text.symbols import BOS, EOS
from fastngram.text.word_table import WordTable

FORMATS = ("srilm", "sections")
COUNTS_HEADING = b"# Pred counts."
TOTALS_HEADING = b"# Hist counts."
FOLLOWERS_HEADING = b"# Hist 1+ counts."
HEADINGS = (COUNTS_HEADING, TOTALS_HEADING, FOLLOWERS_HEADING)
IF_TEXT = f"(if this is text, give {flag('--input-format', 'text')}, or tsv or csv for a table)"

_LINES_TO_DETECT_FORMAT = 200
_NUMBER = rb"\d+(\.\d*)?([eE][-+]?\d+)?"
_MARKER_AND_NUMBER = rb"^\s*</?s>\s+%s\s*$" % _NUMBER
_ENDS_IN_NUMBER = rb"\S\s+%s\s*$" % _NUMBER
_COUNT_LINE = rb"^[^\t]+\t\s*\d+\s*$"
_UNIGRAM = rb"^ *\S+ *\t\s*\d+\s*$"
_STARTS_OR_ENDS_SENTENCE = rb"^<s> (?!.*</s>)|^(?!<s>).* </s>\t"  # but not both, as a whole sentence does
_MAX_WORDS = 6  # longer lines are taken for sentences, unless there is other evidence of counts
_LINES_FOR_CERTAINTY = 5
_MAX_COUNT = 2**53  # counts are read as floats, which are exact up to here
_SCALE_DOWN = "divide all counts by one number"


class CountRows(NamedTuple):
    """N-grams of one order, each as a row of word ids, and their counts."""

    words: U32
    counts: U64

    @property
    def order(self) -> int:
        return int(self.words.shape[1])


# Variants of the format, which are rewritten as SRILM's


class _Substitution(NamedTuple):
    pattern: bytes
    replacement: bytes


def _substitutions_for(head: bytes) -> list[_Substitution]:
    """Return the substitutions that turn a file with this beginning into SRILM's format."""
    substitutions = []
    # The line of <s> or </s> shows whether a spreadsheet wrote the file, and with which separator.
    marker_line = re.search(rb'(?im)^"?</?s>"?([,;|]|(?<=")\t)', head)
    if marker_line:
        separator = re.escape(marker_line[1])
        last_field = rb'(?m)%s"?([^%s"\n]*)"?$' % (separator, separator)
        quoted_words = rb'(?m)^"(.*)"\t'
        substitutions.append(_Substitution(last_field, rb"\t\1"))
        substitutions.append(_Substitution(quoted_words, rb"\1\t"))
        substitutions.append(_Substitution(b'""', b'"'))
    if not re.search(rb"</?s>", head):
        upper_case_marker = rb"<(?<!\S<)(/?)S>(?!\S)"  # as in Web 1T
        substitutions.append(_Substitution(upper_case_marker, rb"<\1s>"))
    return substitutions


def _respelled(text: bytes, substitutions: list[_Substitution]) -> bytes:
    for substitution in substitutions:
        text = re.sub(substitution.pattern, substitution.replacement, text)
    return text


def _respelled_blocks(source: Input) -> Iterator[Spans]:
    """Yield blocks of the file's lines, rewritten in SRILM's format."""
    substitutions = _substitutions_for(source.head)
    source.keep_inner_marks()
    for block in source.blocks():
        if substitutions:
            yield Spans.from_lines(_respelled(block.to_lines(), substitutions), block.origins)
        else:
            yield block


# Reading


def is_count_file(source: Input) -> bool:
    """Say whether the file holds counts.

    Text and tables can end their lines with numbers too. So the file must have a count of `<s>` or `</s>`.
    Failing that, it must have a tab before each number, and the words must not look like whole sentences.
    """
    lines = _first_lines(source)
    if not lines:
        return False
    if lines[0].split() == COUNTS_HEADING.split():
        return True
    # A majority is enough: a damaged count file must be refused, not trained on as text.
    if share_matching(_MARKER_AND_NUMBER, lines) > 0:
        return share_matching(_ENDS_IN_NUMBER, lines) > 0.5
    if share_matching(_UNIGRAM, lines) == 1:
        return True
    if len(lines) < _LINES_FOR_CERTAINTY or share_matching(_COUNT_LINE, lines) <= 0.9:
        return False
    if share_matching(_STARTS_OR_ENDS_SENTENCE, lines) > 0:
        return True
    starts_with_unigram = bool(re.search(_UNIGRAM, lines[0]))
    has_only_short_lines = all(len(line.split()) <= _MAX_WORDS + 1 for line in lines)
    is_named_as_table = extension_of(source.name) in (".tsv", ".csv")
    return (starts_with_unigram or has_only_short_lines) and not is_named_as_table


def warn_if_doubtful(source: Input) -> None:
    """Warn if a file was taken for counts on the evidence of a few lines alone."""
    lines = _first_lines(source)
    if (
        len(lines) < _LINES_FOR_CERTAINTY
        and share_matching(_UNIGRAM, lines) == 1
        and not share_matching(_MARKER_AND_NUMBER, lines)
    ):
        as_counts = flag("--input-format", "counts")
        as_text = flag("--input-format", "text")
        source.warn(f"this was read as counts; give {as_counts}, or {as_text} if it is text", line=1)


def _first_lines(source: Input) -> list[bytes]:
    head = _respelled(source.head, _substitutions_for(source.head))
    return first_lines(head, _LINES_TO_DETECT_FORMAT)


def count_lines(source: Input) -> Iterator[Spans]:
    """Yield the lines of n-grams and counts.

    If the file has three sections, only the first is read, because the other two follow from it.
    """
    headings_seen = 0
    marker_counts: dict[str, str] = {}
    for block in _respelled_blocks(source):
        lines = block.filled()
        is_heading = lines.starts_with(b"#") & lines.ends_with(b"counts.")
        section_numbers = headings_seen + np.cumsum(is_heading)
        headings_seen += int(is_heading.sum())
        lines = lines[(section_numbers <= 1) & ~is_heading]
        yield lines
        if EOS not in marker_counts:
            marker_counts |= _marker_counts(lines)

    if headings_seen not in (0, len(HEADINGS)):
        raise source.error(
            f"the file has {headings_seen} of the {len(HEADINGS)} sections, so it is truncated; count anew"
        )
    # MITLM leaves out the count of </s>, which equals the count of <s>.
    if BOS in marker_counts and EOS not in marker_counts:
        yield Spans.from_strings([f"{EOS} {marker_counts[BOS]}"])


def _marker_counts(lines: Spans) -> dict[str, str]:
    """Return the count, as it is written, of each unigram that starts with `<`."""
    first_words, rest, _ = lines[lines.starts_with(b"<")].cut()
    is_unigram = ~rest.cut().found
    return dict(zip(first_words[is_unigram].to_list(), rest[is_unigram].to_list(), strict=True))


def parse(lines: Spans, table: WordTable, top_order: int) -> Iterator[CountRows]:
    """Yield the n-grams of each order as the counter stores them. New words are added to `table`."""
    ngram_texts, count_texts, _ = lines.cut(last=True)
    counts = _checked_counts(lines, count_texts)
    words, word_offsets = ngram_texts.words()
    orders = np.diff(word_offsets)
    has_valid_order = (orders >= 1) & (orders <= MAX_ORDER)
    lines.require(has_valid_order, f"expected 1 to {MAX_ORDER} words before the count {IF_TEXT}")
    ids = table.ids(*words.arrays, grow=True)
    for order in np.unique(orders[orders <= top_order]).tolist():
        rows = np.flatnonzero((orders == order) & (counts > 0))
        ngrams = ids[word_offsets[rows, np.newaxis] + np.arange(order)]
        is_padding = (ngrams[:, :2] == table.bos).all(axis=1)  # <s> alone, or <s> <s> and any more
        ngrams = ngrams[~is_padding]
        _make_stray_markers_unknown(ngrams, table)
        yield CountRows(ngrams, counts[rows[~is_padding]].astype(np.uint64))


def _checked_counts(lines: Spans, count_texts: Spans) -> F64:
    """Return the count of each line. Raises InputError for a count that is not a whole number in range."""
    counts = count_texts.numbers()
    is_valid = (counts >= 0) & (counts <= _MAX_COUNT) & (counts == np.floor(counts))
    if is_valid.all():
        return counts
    row = int(is_valid.argmin())
    if counts[row] > _MAX_COUNT:
        raise lines.error(row, f"the count is above the limit of 2^53; {_SCALE_DOWN}")
    if np.isnan(counts[row]):
        cause = not_a_number(count_texts.text(row))
    else:
        cause = "a fractional or negative count, which no method here can use"
    raise lines.error(row, f"{cause}; expected words and a count {IF_TEXT}")


def _make_stray_markers_unknown(inout_ngrams: U32, table: WordTable) -> None:
    """Replace each `<s>` that is not first, and each `</s>` that is not last, by the unknown word."""
    after_first = inout_ngrams[:, 1:]
    after_first[after_first == table.bos] = table.unk
    before_last = inout_ngrams[:, :-1]
    before_last[before_last == table.eos] = table.unk


def order_totals(blocks: Iterable[CountRows]) -> F64:
    """Return the sum of the counts at each order, in floats, which cannot wrap around."""
    totals = np.zeros(MAX_ORDER)
    for block in blocks:
        totals[block.order - 1] += block.counts.sum(dtype=np.float64)
    return totals


def check_totals(name: str, totals: F64) -> None:
    """Raise InputError if one of the sums from `order_totals` is too large for the counter."""
    if totals.max() > MAX_TOTAL_COUNT:
        order = totals.argmax() + 1
        raise InputError(f"{name}: the counts of order {order} add up to 2^63 or more; {_SCALE_DOWN}")


# Writing


def sentence_starts(sentences: int) -> bytes:
    """Return the line for `<s>`, which SRILM lists as a unigram, though it is never predicted."""
    return b"<s>\t%d\n" % sentences


def format_lines(vocab: Spans, rows: CountRows, separator: bytes = b"\t") -> memoryview:
    """Return a line for each n-gram: its words, the separator and its count."""
    return _rows.format_rows(*vocab.arrays, rows.words, counts=rows.counts, separator=ord(separator))


def format_section(vocab: Spans, by_order: list[CountRows]) -> Iterator[bytes | memoryview]:
    """Yield the lines of the n-grams of all orders as one list, sorted by their tuples of word ids."""
    top_order = max((rows.order for rows in by_order), default=0)
    if top_order == 0:
        return
    ngrams = np.concatenate([_padded(rows, top_order) for rows in by_order])
    counts = np.concatenate([rows.counts for rows in by_order])
    for rows in _sorted_rows(ngrams):
        texts = _ngram_texts(vocab, ngrams[rows])
        # The n-grams differ in order, so each is formatted as one word of a vocabulary of whole n-grams.
        text_ids = np.arange(len(texts), dtype=np.uint32)[:, np.newaxis]
        yield format_lines(texts, CountRows(text_ids, counts[rows]), b" ")


def _padded(rows: CountRows, width: int) -> U32:
    """Return the n-grams, padded on the right with NONE to this width."""
    padded = np.full((len(rows.words), width), NONE, np.uint32)
    padded[:, : rows.order] = rows.words
    return padded


def _sorted_rows(padded_ngrams: U32) -> list[Array]:
    """Return the rows in the order of their word ids, first word first, cut into chunks."""
    keys = padded_ngrams + np.uint32(1)  # NONE wraps to 0, so an n-gram sorts before its extensions
    rows = np.lexsort(keys.T[::-1])  # lexsort's primary key is the last
    return [rows[part] for part in chunks(len(rows))]


def _ngram_texts(vocab: Spans, padded_ngrams: U32) -> Spans:
    """Return the text of each n-gram."""
    is_word = padded_ngrams != NONE
    return vocab[padded_ngrams[is_word]].join(offsets_of(is_word.sum(axis=1)))
