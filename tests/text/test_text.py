"""The tokeniser, vocabularies, and numbers as text."""

import io
import math
import random
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import write
from hypothesis import given, settings
from hypothesis import strategies as st

import fastngram as fg
from fastngram.files import input as files
from fastngram.files.input import Input
from fastngram.reference import text as reference
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import SymbolTable, open_table, words_of

awkward = st.text(" \t\n\r\x0b\x0c\x00\x08\x0e\x1f!ab\u0085\u00a0\u2003é語", max_size=200)
marked = st.lists(st.sampled_from(["<s>", "</s>", "a", "b"]), max_size=5).map(" ".join)


@given(st.lists(awkward, max_size=8))
def test_words_are_split_as_the_reference_does(lines):
    words, offsets = Spans.from_strings(lines).words()
    found = words.to_list()
    assert [found[a:b] for a, b in pairwise(offsets)] == list(map(reference.split, lines))


@st.composite
def edited_lines(draw):
    """Each differs a little from the one before, so that starts and ends are shared."""
    pieces = st.lists(st.sampled_from(["a", "bc", " ", " ", "\t", "<s>", " </s>", "x" * 9]), max_size=70).map(
        "".join
    )
    lines = [draw(pieces)]
    for _ in range(8):
        start, end = (draw(st.integers(0, len(lines[-1]))) for _ in range(2))
        lines.append(lines[-1][:start] + draw(pieces)[:3] + lines[-1][end:])
    return lines


@settings(max_examples=150)
@given(st.lists(marked | awkward, max_size=30) | edited_lines())
def test_encoding_reads_written_markers_as_the_reference_does(lines):
    table = open_table()
    encoded = Sentences.encode(table, Spans.from_strings(lines), skip_blank=True, grow=True)
    words = words_of(table).to_list()
    expected = reference.sentences(lines)
    vocab = reference.Vocabulary(word for sentence in expected for word in sentence)
    assert [[words[i] for i in encoded[n : n + 1].ids[1:-1]] for n in range(len(encoded))] == list(
        map(vocab.known, expected)
    )


@pytest.mark.parametrize("skip_blank", [False, True])
def test_words_are_the_same_across_batches_and_in_any_order_of_lines(skip_blank):
    rng = random.Random(0)
    pieces = ["a", "bc", "é", "x" * 11, "x" * 12, "y" * 70, " ", " ", " ", "\t", " " * 70]
    lines = ["".join(rng.choices(pieces, k=rng.choice([0, 1, 5, 40, 3000]))) for _ in range(300)]
    order = np.array(rng.sample(range(300), 300))
    expected = [words for i in order if (words := lines[i].split()) or not skip_blank]
    growing = open_table()
    Sentences.encode(growing, Spans.from_strings(lines), grow=True)
    ranked = SymbolTable(growing).ranked_by(np.arange(growing.size)).table
    for table, grow in ((open_table(), True), (ranked, False)):
        encoded = Sentences.encode(table, Spans.from_strings(lines)[order], skip_blank=skip_blank, grow=grow)
        words = words_of(table).to_list()
        assert [[words[i] for i in encoded[n : n + 1].ids[1:-1]] for n in range(len(encoded))] == expected


def test_words_that_differ_in_one_byte_get_different_ids():
    words = ["x" * n + "y" + "x" * m for n in range(40) for m in range(40)]
    vocab = fg.Vocabulary(words)
    assert [vocab.index(word) for word in words] == list(range(len(words)))
    assert "x" * 30 not in vocab


@given(st.lists(st.floats(allow_nan=False), max_size=50))
def test_numbers_read_back_exactly(numbers):
    assert Spans.from_strings(list(map(repr, numbers))).numbers().tolist() == numbers
    assert list(map(float, Spans.from_numbers(np.array(numbers)).to_list())) == numbers


@settings(max_examples=300)
@given(
    st.text("0123456789.eE+-", max_size=7) | st.from_regex(r"-?[0-9]\.[0-9]{0,9}[/:e]?[0-9]?", fullmatch=True)
)
def test_what_is_a_number_is_what_python_says(text):
    try:
        expected = float(text)
    except ValueError:
        expected = math.nan
    np.testing.assert_equal(Spans.from_strings([text]).numbers()[0], expected)


def test_every_kind_of_source_gives_the_same_counts():
    lines = ["a b c", "", "b c"]
    path = write("text", lines)
    halves = [write("one", lines[:1]), write("two", lines[1:])]
    with open(path, encoding="utf-8") as text, open(path, "rb") as binary:
        sources = [path, "text", text, binary, io.StringIO("a b c\nb c"), halves, iter(lines), tuple(lines)]
        for source in [*sources, [line.split() for line in lines], np.array(lines)]:
            assert dict(fg.count(source).ngrams()) == dict(fg.count(lines).ngrams())


@pytest.mark.parametrize("size", [1, 2, 3, 7])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_lines_survive_any_block_boundary(monkeypatch, size, encoding):
    monkeypatch.setattr(files, "BLOCK_BYTES", size)
    source = files.Input(io.BytesIO("é b\r\n\r\nc\rd 語\n\ne".encode(encoding)))
    assert source.lines().to_list() == ["é b", "", "c d 語", "", "e"]
    source = files.Input(io.BytesIO("é b\r\rc\r\nd 語\re".encode(encoding)))
    assert source.lines().to_list() == ["é b", "", "c", "d 語", "e"]


def test_markers_inside_a_line_are_unknown_with_one_warning():
    with pytest.warns(fg.FastNgramWarning, match="inside a line") as caught:
        counts = fg.count(["<s> a <s> b </s> c </s>", "</s>", ""], order=1)
    assert len(caught) == 1
    assert (counts["<unk>"], counts.sentences) == (2, 2)


def test_vocabulary_files_and_choices():
    text = ["b a b c b a <UNK>"]
    assert list(fg.count(text, vocab=write("ids", "b 2\n<eps> 0\nz 1\n")).vocab) == [
        "z",
        "b",
        "<unk>",
        "<s>",
        "</s>",
    ]
    assert fg.count(text, vocab=write("plain", "a\n<UNK>\n"))["<UNK>"] == 5
    assert fg.count(text).vocab.unknown == "<UNK>"
    assert list(fg.count(text, vocab_size=1).vocab)[3:] == ["b"]
    assert fg.count(text, vocab_min_count=2).info()["oov_rate"] == 2 / 7
    with pytest.raises(fg.InputError, match="mixed, line 2"):
        fg.count(text, vocab=write("mixed", "a 1\nb\n"))


@pytest.mark.parametrize(
    ("source", "error"),
    [(3, TypeError), ([3], TypeError), ([["a", 3]], TypeError), (b"a", TypeError), ([["a b"]], fg.InputError),
     (["\ud800"], fg.InputError), ([], fg.InputError), ([" "], fg.InputError),
     (Path("absent"), FileNotFoundError)],
)  # fmt: skip
def test_bad_sources_are_refused(source, error):
    with pytest.raises(error):
        fg.count(source)


@pytest.mark.parametrize("before", [0, 4095, 4096, 10_000])
def test_one_odd_byte_is_seen_anywhere_in_a_block(before):
    def lines(odd):
        with Input(io.BytesIO(b"a" * before + odd + b"\n")) as source:
            return source.lines().to_list()

    assert lines(b"\r") == ["a" * before]
    for odd, complaint in ((b"\0", "NUL"), (b"\x80", "not valid UTF-8")):
        with pytest.raises(fg.InputError, match=complaint):
            lines(odd)
