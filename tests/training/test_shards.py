"""Runs within a memory budget."""

import json
import os
import random
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_arpa, corpora, orders, write, zipf_text
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram import smoothing
from fastngram.files import input as files
from fastngram.runners import local
from fastngram.smoothing.method import Shardable
from fastngram.training.shards import shard
from fastngram.training.shards.estimating import SUGGESTED_METHODS

METHODS = [name for name in smoothing.METHODS if issubclass(smoothing.method_named(name), Shardable)]
TEXT = zipf_text(1, 3000, words=500)
HEAVY = [" the ".join(line.split()) for line in TEXT[:1500]] + ["the the the the the the"] * 300


@given(corpora, orders, st.sampled_from(METHODS), st.sampled_from([None, 2]), st.sampled_from([None, 3]))
def test_small_corpora_train_the_same_in_shards(corpus, order, method, min_count, vocab_size):
    whole, sharded = (
        fg.train(corpus, order, method, min_count=min_count, vocab_size=vocab_size, memory=memory)
        for memory in (None, "1M")
    )
    assert sharded.info() == whole.info()
    np.testing.assert_allclose(
        sharded.token_scores(corpus + TEXT[:9]).log10, whole.token_scores(corpus + TEXT[:9]).log10, atol=1e-6
    )


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "stupid-backoff", "plus-delta"])
@pytest.mark.parametrize("min_count", [None, [1, 1, 2, 3]])
def test_streamed_arpa_equals_the_model_in_memory(method, min_count, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 9000)
    write("text", TEXT)
    fg.train_to_file("text", "whole.arpa", 4, method, min_count=min_count)
    fg.train_to_file("text", "sharded.arpa", 4, method, min_count=min_count, memory="2M", temp_dir=".")
    assert_same_arpa("sharded.arpa", "whole.arpa")
    assert sorted(os.listdir()) == ["sharded.arpa", "text", "whole.arpa"]


def test_counting_merging_and_training_from_counts_in_shards(run):
    expected = fg.count(TEXT, 4)
    for name, part in (("a", TEXT[:1000]), ("b", TEXT[1000:])):
        run("count", write(f"{name}.txt", part), "--order", 4, "--memory", "2M", "-o", name)
    for threads in (1, 3):
        info = run.json(
            "count", "--merge", "a", "b", "--memory", "2M", "--threads", threads, "-o", f"both{threads}"
        )
    assert Path("both1").read_bytes() == Path("both3").read_bytes()
    assert info == expected.info()
    assert (
        dict(fg.count("both1").ngrams())
        == dict(expected.ngrams())
        == dict(fg.count(TEXT, 4, memory="2M").ngrams())
    )
    run("train", "a", "b", "--order", 3, "--memory", "2M", "-o", "model.fng")
    np.testing.assert_allclose(
        fg.load("model.fng").score_batch(TEXT), fg.train(TEXT, 3).score_batch(TEXT), atol=1e-5
    )


def test_what_is_not_supported_says_so(run):
    write("text", TEXT[:9])
    assert "katz is not supported" in run.fails(
        "train", "text", "--smoothing", "katz", "--memory", "1G", "-o", "m", status=2
    )
    assert "not supported" in run.fails(
        "count", "text", "--format", "sections", "--memory", "1G", "-o", "m", status=2
    )
    assert "such as 400M" in run.fails("train", "text", "--memory", "lots", "-o", "m", status=2)
    assert "--temp-dir" in run.fails("train", "text", "--memory", "1G", "--temp-dir", "absent", "-o", "m")


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "plus-delta"])
@pytest.mark.parametrize("source", ["text", "chars", "counts"])
def test_common_words_are_split_and_no_task_writes_many_parts(method, source, monkeypatch):
    sizes, parts, count, write_parts = [], [], shard.count, local._Spool.write

    def counted(*arguments):
        result = count(*arguments)
        sizes.append(sum(len(level.word) for level in result[shard.FIRST_LEVEL :]))
        return result

    monkeypatch.setattr(shard, "count", counted)
    monkeypatch.setattr(
        local._Spool, "write", lambda self, own: parts.append(len(own)) or write_parts(self, own)
    )
    monkeypatch.setattr(local.LocalRunner, "fan_out", 4)
    options = {"min_count": [1, 1, 1, 2], "units": "chars" if source == "chars" else None}
    data = write("data", HEAVY[::3] if source == "chars" else HEAVY)
    if source == "counts":
        fg.count(HEAVY, 5).save(data)
    fg.train_to_file(data, "whole.arpa", 5, method, **options)
    fg.train_to_file(data, "sharded.arpa", 5, method, memory="1M", **options)
    assert_same_arpa("sharded.arpa", "whole.arpa")
    assert len(sizes) > 4 and max(sizes) < 4000 and max(parts) <= 4 + 7


def test_a_count_file_with_a_gap_under_a_common_word_is_refused():
    fg.count(HEAVY, 4).save("counts")
    lines = [
        line
        for line in Path("counts").read_text(encoding="utf-8").splitlines()
        if not line.startswith("the a\t")
    ]
    with pytest.raises(fg.InputError, match="missing"):
        fg.train(write("counts", lines), memory="1M")


def test_the_refusal_suggests_every_method_that_works_in_shards():
    assert sorted(SUGGESTED_METHODS) == sorted(METHODS)


@pytest.mark.parametrize("output", ["model.fng", "model.arpa"])
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_orders_that_hold_only_padding_are_reported_from_shards_too(run, output, flags):
    fg.count(["yes", "no", "yes", "stop"], 5).save("counts", format="sections")
    arguments = ["train", "counts", "--smoothing", "witten-bell", "-o", output]
    assert run(*arguments, *flags, "--memory", "100M").stdout == run(*arguments, *flags).stdout
    assert run.json(*arguments, "--memory", "100M")["ngrams"] == [6, 6, 3, 0, 0]


def drawn_source(rng):
    """Return a text, or count files that may be padded, of different orders, or cut."""
    longest = rng.choice([1, 2, 12])
    text = zipf_text(rng.randrange(100), rng.choice([2, 30, 400]), words=rng.choice([4, 60]))
    text = [" ".join(line.split()[:longest]) for line in text]
    kind = rng.choice(["text", "counts", "counts", "merged", "cut"])
    if kind == "text":
        return write("text", text)
    order = rng.randint(2, 6)
    if kind == "cut":
        fg.count(text, order).save("counts")
        lines = Path("counts").read_text(encoding="utf-8").splitlines()
        return write("counts", [line for line in lines if len(line.split()) <= order or rng.random() < 0.7])
    fg.count(text, order).save("counts", format=rng.choice(["srilm", "sections"]))
    if kind == "counts":
        return Path("counts")
    fg.count(text[:3], rng.randint(1, 6)).save("more", format=rng.choice(["srilm", "sections"]))
    return [Path("counts"), Path("more")]


def outcome(function, *arguments, **options):
    """Return the report, with its keys in order, or else the error; and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            report = json.dumps(function(*arguments, **options))
        except fg.FastNgramError as error:
            report = repr(error)
    return report, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(20))
def test_memory_and_shards_give_the_same_report(method, seed):
    rng = random.Random(f"{method} {seed}")
    source = drawn_source(rng)
    counting = {"order": rng.choice([None, None, None, 1, 2, 4, 6])}
    counting |= rng.choice([{}, {"vocab_size": 3}, {"vocab_min_count": 2}, {"unk": "?"}, {"units": "chars"}])
    training = {"smoothing": method, "min_count": rng.choice([None, None, 2, [2], 50])}
    training |= {name: rng.choice([None, 0.5]) for name in smoothing.options_of(method)}
    training |= rng.choice([{"output": "m.arpa"}, {"output": "m.fng"}, {"output": "m.fng", "quantize": 8}])
    for function, options in ((fg.count_to_file, {"output": "out"}), (fg.train_to_file, training)):
        in_memory = outcome(function, source, **counting, **options)
        assert outcome(function, source, **counting, **options, memory="1M") == in_memory
