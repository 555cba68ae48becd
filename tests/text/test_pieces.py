"""SentencePiece's pieces as units, against text that was cut beforehand."""

import json
import pickle
import re
import sys
from pathlib import Path

import pytest
from helpers import emissions_of, quietly, write
from hypothesis import given
from hypothesis import strategies as st
from lattice_writers import htk, lattice_of

import fastngram as fg
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Pieces, chosen_units
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import open_table

pytestmark = pytest.mark.filterwarnings("ignore:.*discounts")

KINDS = {
    "unigram": {},
    "bpe": {"model_type": "bpe"},
    "bytes": {"byte_fallback": True, "vocab_size": 500},
    "as it is": {"normalization_rule_name": "identity", "remove_extra_whitespaces": False},
    "own symbols": {"user_defined_symbols": ["中x", "a\tb"]},
    "across words": {"split_by_whitespace": False},
}
odd_lines = st.lists(
    st.sampled_from([*"ax é中文\t\0\u00a0\u2167", "the ", "salt", "<s>", "</s>", "a\tb"])
).map("".join)


def cut(processor, lines):
    """The pieces of each line, without the markers around it."""
    markers = re.compile(r"^\s*<s>(?= \s*\S)|(?<=\S)\s* </s>\s*$", re.ASCII)
    inner = [markers.sub("", line).strip(" \t") if markers.search(line) else line for line in lines]
    return [" ".join(processor.encode_as_pieces(line)) for line in inner]


@pytest.mark.parametrize("kind", KINDS)
@given(st.lists(odd_lines, max_size=5))
def test_the_pieces_are_those_of_encode_as_pieces(tokenizer_of, kind, lines):
    processor = tokenizer_of(**KINDS[kind])
    pieces, expected = chosen_units(None, processor), Spans.from_strings(cut(processor, lines))
    table = open_table()
    ids = Sentences.encode(table, expected, grow=True).ids
    assert pieces.split(Spans.from_strings(lines), 2).words()[0].to_list() == expected.words()[0].to_list()
    assert pieces.encode(table, Spans.from_strings(lines)).ids.tolist() == ids.tolist()


@pytest.mark.parametrize("options", [[], ["--memory", "1M"], ["--smoothing", "witten-bell"]])
def test_a_binary_model_keeps_its_tokenizer(run, tokenizer_of, cooking, weather, options):
    processor = tokenizer_of()
    write("sp.model", processor.serialized_model_proto())
    lines = [*cooking, "Ünknown 中文"]
    report = run.json("train", write("a.txt", lines), "--tokenizer", "sp.model", *options, "-o", "a.fng")
    assert (
        report["units"] == "pieces" and "tokenizer" not in report and "300 pieces" in run.read_as["sp.model"]
    )
    run("train", write("b.txt", cut(processor, lines)), *options, "-o", "b.fng")
    model, plain = fg.load("a.fng"), fg.load("b.fng")
    test = [*weather[:20], "", "中文"]
    expected = plain.score_batch(cut(processor, test)).tolist()
    model.save("small.fng", quantize=8)
    for same in (model, pickle.loads(pickle.dumps(fg.Mixture([model, model])))):
        assert same.score_batch(test).tolist() == pytest.approx(expected)
    assert fg.load("small.fng").info()["units"] == "pieces"
    assert plain.score_batch(test, tokenizer="sp.model").tolist() == expected
    assert model.score(test[0]) == model.score(processor.encode_as_pieces(test[0])) == expected[0]
    scores = quietly(run, "score", "b.fng", write("c.txt", test), "--tokenizer", "sp.model")
    assert list(map(float, scores.split())) == expected
    assert model.predict("<s> add the") == plain.predict(f"<s> {cut(processor, ['add the'])[0]}")
    assert model.generate(1) == processor.decode_pieces(plain.generate(1).split())
    assert run("generate", "a.fng", "add", "the", "--temperature", 0).stdout.startswith("add the ")


def test_rescoring_and_its_parameters(run, tokenizer_of, cooking, samples):
    processor = tokenizer_of()
    write("sp.model", processor.serialized_model_proto())
    model = fg.train(cooking, 4, tokenizer=processor)
    model.save("m.arpa")
    lists, refs = fg.read_nbest(samples / "nbest.jsonl"), samples / "references.txt"
    assert fg.rescore(lists, model, 2).best == fg.rescore(lists, model.score_batch, 2).best

    command = "m.arpa", samples / "nbest.jsonl", "--ref", refs
    tuned = run.json("tune", *command, "--tokenizer", "sp.model", "-o", "tuned.json")
    assert "tuned with --tokenizer" in run.fails("rescore", *command, "--params", "tuned.json", status=2)
    assert run.json("rescore", *command, "--params", "tuned.json", "--tokenizer", "sp.model") == tuned
    assert fg.rescore(lists, model, params="tuned.json", refs=refs).report.errors == tuned["errors"]
    text = write("a.txt", cooking)
    assert run("compare", text, text, "--tokenizer", "sp.model").stdout


def test_a_lattice_is_searched_word_by_word(tokenizer_of, cooking):
    model = fg.train(cooking, 4, tokenizer=tokenizer_of())
    lattices = {f"u{n}": lattice_of(n, ("add", "the", "saltier", "中文", None)) for n in range(20)}
    read = fg.read_lattices(htk(lattices)[0])
    fg.rescore(read, model, 0.3, output="best.jsonl")
    for line, lattice in zip(Path("best.jsonl").read_bytes().splitlines(), lattices.values(), strict=True):
        best = max(a + 0.3 * model.score(text) for text, a, _ in fg.reference.all_paths(*lattice))
        assert json.loads(line)["hypotheses"][0]["score"] == pytest.approx(best)
    with pytest.raises(fg.OptionError, match="cannot guide a search"):
        fg.rescore(read, model, tokenizer=tokenizer_of(split_by_whitespace=False))


def test_decoding_needs_the_tokenizers_own_labels(tokenizer_of, cooking, samples):
    processor = tokenizer_of()
    labels = processor.id_to_piece(list(range(processor.vocab_size())))
    model, plain = fg.train(cooking, 3, tokenizer=processor), fg.train(cut(processor, cooking), 3)
    frames = emissions_of(processor.encode_as_pieces("add the salt"), [*labels, ""], 0, 1.0, end=[])
    expected = fg.CTCDecoder(labels, plain, units="labels").decode(frames)
    for decoder in (fg.CTCDecoder(labels, model), fg.CTCDecoder(labels, plain, tokenizer=processor)):
        assert pickle.loads(pickle.dumps(decoder)).decode(frames) == expected
    assert expected.text == "add the salt"
    with pytest.raises(fg.OptionError, match="the labels are not those"):
        fg.CTCDecoder(samples / "vocab.json", model)


@pytest.mark.parametrize("content", [b"", b"<unk>\t0\n", b'{"model": {}}', b"\n\x0e\n\x05<unk>\x15"])
def test_another_file_is_no_tokenizer(run, tokenizer_of, model_file, content):
    command = "score", model_file, write("a.txt", ["add"]), "--tokenizer", write("sp.model", content)
    assert "sp.model: this is no SentencePiece model" in run.fails(*command)
    assert "leave out --units" in run.fails(*command, "--units", "chars", status=2)


def test_the_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sentencepiece", None)
    with pytest.raises(fg.FastNgramError, match=r"fastngram\[sentencepiece\]"):
        Pieces(b"").split(Spans.from_strings(["a"]))
