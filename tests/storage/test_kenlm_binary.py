"""KenLM's binary files, whole and damaged."""

import contextlib
import gzip
import json
import os
import pickle
import random
import shutil
import struct

import numpy as np
import pytest
from helpers import write, zipf_text
from kenlm_binaries import COOKING, FIXTURES, TEXT, TYPES, build, word_scores, write_arpa

import fastngram as fg
from fastngram.compat import kenlm as ours

EXPECTED = json.loads(gzip.decompress((FIXTURES / "scores.json.gz").read_bytes()))


def contents(name):
    return gzip.decompress((FIXTURES / f"{name}.bin.gz").read_bytes())


def unpacked(name):
    return write(f"{name}.bin", contents(name))


def assert_scores_as(path, text, expected):
    """By sentence, in a batch, and a word at a time."""
    model, in_batches, in_steps = fg.load(path), [], []
    for line in text:
        for ends in (True, False):
            words, state = [*line.split(), *["</s>"] * ends], model.begin(ends)
            for word in words:
                log10, state, order, oov = model.advance(state, word)
                in_steps.append([log10, order, oov])
            written = in_steps[len(in_steps) - len(words) :]  # a batch takes a written marker for unknown
            scores = zip(*model.token_scores([line], bos=ends, eos=ends)[:3], strict=True)
            in_batches += written if "</s>" in line else scores
    for found in (word_scores(ours.Model(path), text), in_batches, in_steps):
        np.testing.assert_allclose(np.array(found, float), expected, rtol=3e-7, atol=1e-7)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_word_scores_as_in_kenlm(name):
    assert_scores_as(unpacked(name), TEXT, EXPECTED[name])
    assert fg.load(FIXTURES / f"{name}.bin.gz").info()["has_unknown"] == name.startswith("whole")


needs_build_binary = pytest.mark.skipif(
    not shutil.which("build_binary"), reason="build_binary is not on PATH"
)


@needs_build_binary
@pytest.mark.parametrize("kind", ["probing", "trie", "quantised-array-trie"])
def test_both_spellings_of_unknown_and_a_start_marker_listed_at_zero(kenlm, kind):
    """As lmplz writes them, from a text that has <UNK>."""
    fg.train([line.replace("salt", "<UNK>") for line in COOKING]).save("ours.arpa")
    with open("ours.arpa", encoding="utf-8") as ours_:
        write("model.arpa", ours_.read().replace("-99\t<s>", "0\t<s>"))
    path, text = build(kind), [*COOKING[:40], "add the <UNK> zzz <s> add <s>"]
    expected = word_scores(kenlm.Model(str(path)), text)
    np.testing.assert_allclose(np.array(word_scores(ours.Model(path), text), float), expected, atol=1e-4)


@pytest.mark.parametrize("name", ["whole-probing", "whole-trie"])
def test_words_that_are_not_utf8_are_warned_of(name):
    with pytest.warns(fg.FastNgramWarning, match="byte 0xE9.*give the ARPA file"):
        fg.load(write("latin.bin", contents(name).replace(b"\0salt\0", b"\0s\xe9lt\0")))


@needs_build_binary
@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("pruned", [False, True])
def test_larger_binaries_score_as_in_kenlm(kenlm, kind, pruned):
    write_arpa(zipf_text(1, 5000, words=2000), pruned)
    path, text = build(kind, "-p", "1.5" if pruned else "1.01"), zipf_text(2, 300, words=2100)
    assert_scores_as(path, text, word_scores(kenlm.Model(str(path)), text))


@pytest.mark.parametrize("name", ["whole-trie", "whole-array-trie", "pruned-trie"])
def test_a_trie_converts_to_the_model_that_it_was_built_from(run, name):
    source = FIXTURES / f"{name.split('-')[0]}.arpa.gz"
    run("convert", unpacked(name), "again.arpa")
    run("convert", unpacked(name), "again.fng")
    found, expected = (fg.reference.ArpaModel(path).entries for path in ("again.arpa", source))
    assert (found.keys() == expected.keys()) == name.startswith(
        "whole"
    )  # the others have KenLM's placeholders
    assert {ngram: found[ngram] for ngram in expected} == expected
    np.testing.assert_allclose(
        fg.load("again.fng").score_batch(COOKING), fg.load(source).score_batch(COOKING), rtol=1e-6
    )


def test_a_probing_file_does_all_that_needs_no_listing(run, samples):
    path, same = unpacked("whole-probing"), fg.load(FIXTURES / "whole.arpa.gz")
    model, lists = fg.load(path), fg.read_nbest(samples / "nbest.jsonl")
    assert model.perplexity(COOKING) == same.perplexity(COOKING)
    assert model.score(" ".join(COOKING)) == same.score(" ".join(COOKING))
    assert fg.rescore(lists, model, 4) == fg.rescore(lists, same, 4)
    assert model.predict("<s> the") == same.predict("<s> the") and model.generate(1) == same.generate(1)
    assert model.distribution("of the").tolist() == same.distribution("of the").tolist()
    assert run.json("info", path)["ngrams"] == same.info()["ngrams"] and run.json("verify", path)["ok"]
    run(
        "mix",
        "models",
        path,
        FIXTURES / "pruned.arpa.gz",
        "--dev",
        write("dev", COOKING[:9]),
        "-o",
        "mixed.fng",
    )
    mixed = fg.load("mixed.fng", verify=True)
    exact = fg.Mixture([same, fg.load(FIXTURES / "pruned.arpa.gz")], mixed.weights)
    np.testing.assert_allclose(mixed.score_batch(COOKING), exact.score_batch(COOKING), rtol=1e-12)


@pytest.mark.parametrize(
    "command",
    ["convert M out.arpa", "convert M out.fng", "convert M out.fng --quantize 8",
     "prune M --size 999 -o out.fng", "mix models M M --weights 0.5,0.5 -o out.arpa"],
)  # fmt: skip
def test_what_needs_a_listing_asks_for_the_arpa_file(run, command):
    message = run.fails(*command.replace("M", str(unpacked("whole-probing"))).split())
    assert "only the hashes" in message and "give the ARPA file" in message
    assert os.listdir() == ["whole-probing.bin"]


def test_a_probing_file_travels_as_its_path_while_that_is_right(request):
    model = fg.load(path := unpacked("whole-probing"))
    by_path = pickle.dumps(model)
    assert len(by_path) < 1000 and pickle.loads(by_path).score(TEXT[0]) == model.score(TEXT[0])
    request.getfixturevalue("replaces_mapped_files")
    unpacked("pruned-probing").replace(path)
    assert pickle.loads(pickle.dumps(model)).score(TEXT[0]) == model.score(TEXT[0])
    with pytest.raises(fg.InputError, match="replaced"):
        pickle.loads(by_path)


@pytest.mark.parametrize(
    ("at", "patch", "message"),
    [
        (34, b"incomplete\n", "is unfinished"),
        (49, b"4", "format version 4, and only 5"),
        (56, b"\x01", "another kind of machine"),
        (96, b"\x09", "has type 9"),
        (104, b"\x02", "layout version 2"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(at, patch, message):
    data = contents("whole-trie")
    with pytest.raises(fg.InputError, match=message):
        fg.load(write("bad.bin", data[:at] + patch + data[at + len(patch) :]))


@pytest.mark.parametrize("kind", TYPES)
def test_any_truncation_is_refused(kind):
    data = contents(f"whole-{kind}")
    for size in [*range(8, 150), *range(150, len(data), 97), *range(len(data) - 30, len(data))]:
        with pytest.raises(fg.InputError, match="cut short"):
            fg.load(write("cut.bin", data[:size]))


def test_a_table_without_a_free_slot_is_an_error_and_no_endless_search():
    data = bytearray(contents("whole-probing"))
    top_table_bytes = int(1.5 * struct.unpack_from("<Q", data, 108 + 24)[0]) * 12
    end = data.index(b"<unk>\0")
    data[end - top_table_bytes : end] = b"\x01" * top_table_bytes
    model = fg.load(write("full.bin", bytes(data)))
    with pytest.raises(fg.InputError, match="no free slot"):
        model.score_batch(COOKING)


@pytest.mark.parametrize("kind", TYPES)
def test_damaged_files_never_crash(kind):
    rng, data, opened = random.Random(0), contents(f"pruned-{kind}"), 0
    for trial in range(200):
        start = rng.randrange(88, rng.choice([150, len(data)]))
        size = min(rng.choice([1, 1, 8, 300]), len(data) - start)
        patch = rng.choice([rng.randbytes(size), b"\xff" * size, bytes(size)])
        with contextlib.suppress(fg.FastNgramError), np.errstate(all="ignore"):
            model = fg.load(write(f"damaged-{trial}.bin", data[:start] + patch + data[start + size :]))
            opened += 1
            model.score_batch(TEXT), model.predict("of the"), model.generate(0, max_words=3)
            model.advance(model.advance(model.begin(), "the").state, "pan")
            model.save("out.arpa")
    assert 0 < opened < 200
