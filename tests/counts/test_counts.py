from collections import Counter

import numpy as np
import pytest
from helpers import corpora, orders, write, zipf_text
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.counts.hash_counter import HashCounter
from fastngram.reference.counts import unpadded
from fastngram.smoothing import METHODS


def reference_ngrams(text, order):
    counts = fg.reference.count(text, order)
    return {
        unpadded(ngram): n for length in range(1, order + 1) for ngram, n in counts.of_order(length).items()
    }


@given(corpora, orders | st.just(32))
def test_counts_equal_the_reference(text, order):
    counts, reference = fg.count(text, order), fg.reference.count(text, order)
    assert dict(counts.ngrams()) == reference_ngrams(text, order)
    for history, followers in list(reference.after.items())[:40]:
        assert (counts.history_count(history), counts.followers(history)) == (
            followers.total(),
            len(followers),
        )
        assert all(counts[*history, word] == n for word, n in followers.items())


@given(st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=30), min_size=1), st.integers(2, 6))
def test_counts_are_right_with_ranges_shorter_than_sentences(text, order):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastngram.counts.from_text._RANGE_SIZE", 7)
        patch.setattr("fastngram.counts.from_text._GROUP_SIZE", 2)
        assert dict(fg.count(text, order, threads=2).ngrams()) == reference_ngrams(text, order)


def test_counts_are_right_across_chunks_groups_and_threads():
    text = zipf_text(0, 45_000, words=3000)
    one, three = (fg.count(text, 3, threads=threads) for threads in (1, 3))
    assert list(one.ngrams()) == list(three.ngrams())
    assert dict(one.ngrams()) == reference_ngrams(text, 3)


@given(st.integers(0, 99), st.sampled_from([1, 5, 3000, 60_000]))
def test_the_hash_counter_counts_as_a_dict_does(seed, size):
    pairs = np.random.default_rng(seed).choice([*range(300), 2**28 - 2], (2, size)).astype(np.uint32)
    index, expected = HashCounter(), {}
    rows = np.concatenate([index.add(*part)[0] for part in np.array_split(pairs, 3, axis=1)])
    assert rows.tolist() == [
        expected.setdefault(pair, len(expected)) for pair in zip(*pairs.tolist(), strict=True)
    ]
    assert index.find(*pairs).tolist() == rows.tolist()
    keys = zip(*(column.tolist() for column in index.ngrams()), strict=True)
    assert dict(zip(keys, index.counts().tolist(), strict=True)) == Counter(zip(*pairs.tolist(), strict=True))


@pytest.mark.parametrize("format", ["srilm", "sections"])
@pytest.mark.parametrize("method", METHODS)
def test_training_from_a_count_file_equals_training_from_text(method, format):
    text = zipf_text(1, 200)
    fg.count(text, 4).save("counts.gz", format)
    for order in (4, 2):
        expected = fg.train(text, order, method, vocab_size=30).score_batch(text)
        np.testing.assert_allclose(
            fg.train("counts.gz", order, method, vocab_size=30).score_batch(text), expected, 1e-7
        )


def test_count_files_add_up(run):
    text = zipf_text(2, 100)
    fg.count(text[:40]).save("a")
    fg.count(text[40:]).save("b", "sections")
    run("count", "--merge", "a", "b", "-o", "both")
    assert dict(fg.count("both").ngrams()) == dict(fg.count(text).ngrams())


def test_counts_may_pass_32_bits():
    big = 2**40
    lines = [f"<s>\t{big}", f"<s> a\t{big}", f"a\t{big + 1}", "a a\t1", f"a </s>\t{big}", f"</s>\t{big}"]
    assert fg.count([write("x", lines), write("y", lines)])["<s> a"] == 2 * big
    assert fg.train("x", smoothing="mle").prob("a", "a") == pytest.approx(1 / (big + 1), rel=1e-12)


@pytest.mark.parametrize("options", [{}, {"memory": "1M"}])
def test_damaged_count_files_are_refused(options):
    fg.count(zipf_text(3, 50)).save("whole")
    with open("whole", encoding="utf-8") as file:
        lines = file.read().splitlines()
    with pytest.raises(fg.InputError, match=r"bad, line 6: '1,5' has a decimal comma"):
        fg.train(write("bad", [*lines[:5], "a\t1,5", *lines[5:]]), **options)
    with pytest.raises(fg.InputError, match="needs every order"):
        fg.train(write("no-bigrams", [line for line in lines if line.count(" ") != 1]), **options)
    with pytest.raises(fg.InputError, match="stop at order 3"):
        fg.train("whole", 4, **options)
    with pytest.warns(fg.FastNgramWarning) as caught:
        fg.train(write("short", lines[:-20]), smoothing="witten-bell", **options)
    assert "truncated" in str(caught[0].message)


def test_text_that_ends_in_numbers_is_still_text():
    assert fg.count(write("text", ["room 101", "route 66", "a good film\t1"]))["room 101"] == 1


def test_counts_in_any_order_are_never_taken_for_text():
    counts = fg.count(zipf_text(4, 200))
    counts.save("counts")
    with open("counts", encoding="utf-8") as file:
        lines = file.read().splitlines()
    assert dict(fg.count(write("reversed", lines[::-1])).ngrams()) == dict(counts.ngrams())
    with pytest.raises(fg.InputError, match=r"needs every order .*input_format='text'"):
        fg.count(write("trigrams", [f"a b {word}\t2" for word in "cdefg"]))
    assert fg.count("trigrams", input_format="text").sentences == 5


def test_good_turing_worked_example():
    statistics = fg.GoodTuring({1: 138741, 2: 25413, 3: 10531}, unseen=14585**2 - 199252)
    assert round(statistics.adjusted_count(2), 3) == 1.243
    assert round(statistics.adjusted_count(0), 5) == 0.00065


def test_good_turing_statistics_of_counts(run):
    counts = fg.count(["a a a b b c"], 1)
    assert counts.good_turing() == fg.GoodTuring({1: 2, 2: 1, 3: 1}, unseen=2)
    counts.save("counts")
    assert run.json("info", "counts")["good_turing"][0]["unseen_mass"] == 2 / 7
    assert "N(r)" in run("info", "counts").stdout


@pytest.mark.parametrize("memory", [None, "100M"])
def test_counts_that_would_overflow_are_refused(memory):
    with pytest.raises(fg.InputError, match=r"add up to 2\^63"):
        fg.train(write("counts", [f"a\t{2**53}"] * 1024 + ["</s>\t1"]), memory=memory)
    with pytest.raises(fg.InputError, match="line 1: the count is above"):
        fg.train(write("counts", [f"a\t{2**63}", "</s>\t1"]), memory=memory)


@pytest.mark.parametrize("memory", [None, "100M"])
@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell"])
def test_a_minimum_count_cannot_drop_the_start_of_what_it_keeps(method, memory):
    lines = ["a\t9", "b\t9", "c\t9", "</s>\t9", "a b\t1", "b c\t5", "a b c\t5"]
    with pytest.raises(fg.InputError, match="more frequent than its own start"):
        fg.train(write("counts", lines), 3, method, min_count=2, memory=memory)
