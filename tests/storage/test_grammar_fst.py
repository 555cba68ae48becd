"""G.fst, read back by OpenFst through kaldifst, and compared with Kaldi's own through kaldilm."""

import gzip
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import assert_warns, corpora, quietly, write, zipf_text
from helpers import test_texts as texts
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg

kaldifst = pytest.importorskip("kaldifst")
TEXT = ["add the salt", "add the oil", "heat the oil", "stir"]


class Grammar:
    def __init__(self, path="G.fst", words="words.txt"):
        fst = kaldifst.StdVectorFst.read(str(path))
        self.start = fst.start
        self.ids = {
            word: int(number)
            for word, number in (
                line.rsplit(" ", 1) for line in Path(words).read_text("utf-8").split("\n")[:-1]
            )
        }
        self.final = [fst.final(state).value for state in range(fst.num_states)]
        self.arcs = [
            [
                (arc.ilabel, arc.olabel, arc.weight.value, arc.nextstate)
                for arc in kaldifst.ArcIterator(fst, state)
            ]
            for state in range(fst.num_states)
        ]
        self.fst = fst

    def log10(self, words, backoff="#0"):
        """The score of a sentence, backing off only where a word has no arc."""
        state, total = self.start, 0
        for word in [*words, None]:
            while True:
                arcs = {label: (cost, target) for label, _, cost, target in self.arcs[state]}
                if self.final[state] < math.inf:
                    arcs[None] = (self.final[state], None)
                label = word and self.ids[word]
                cost, state = arcs.get(label) or arcs[self.ids[backoff]]
                total += cost
                if label in arcs:
                    break
        return total / -math.log(10)

    def canonical(self):
        """The states in the order in which a search from the start meets them."""
        numbers, states = {self.start: 0}, [self.start]
        shape, costs = [], []
        for state in states:
            costs.append(self.final[state])
            for label, output, cost, target in sorted(self.arcs[state]):
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                shape.append((numbers[state], label, output, numbers[target]))
                costs.append(cost)
        return shape, costs


@pytest.fixture(autouse=True)
def small():
    model = fg.train(TEXT, 3, "witten-bell")
    model.save("m.fng")
    return model


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "katz", "stupid-backoff"])
@given(corpora, st.integers(1, 5), texts)
def test_each_sentence_costs_its_score(method, corpus, order, text):
    model = fg.train(corpus, order, method)
    Path("words.txt").unlink(missing_ok=True)
    model.save("G.fst")
    grammar = Grammar()
    assert all(arcs == sorted(arcs) for arcs in grammar.arcs)
    for sentence in [*corpus[:5], *text]:
        words = [
            word if word in model and word not in ("<s>", "</s>") else "<unk>"
            for word in sentence.split(" ")
            if word
        ]
        if model.score(words) > -90:
            assert grammar.log10(words) == pytest.approx(model.score(words), abs=1e-4)


def changed(kind, order):
    model = fg.train(zipf_text(1, 300), order, "katz" if kind == "katz" else "kneser-ney")
    if kind == "merged":
        return fg.Mixture([model, fg.train(zipf_text(2, 100, words=80), 2)])
    return fg.prune(model, 1e-3) if kind == "pruned" else model


@pytest.mark.parametrize("symbol", ["#0", ""])
@pytest.mark.parametrize(
    ("kind", "order"), [("plain", 1), ("plain", 2), ("plain", 4), ("katz", 3), ("pruned", 4), ("merged", 3)]
)
def test_it_has_kaldilms_states_and_arcs(kind, order, symbol):
    model = changed(kind, order)
    model.save("model.arpa")
    model.save("G.fst", backoff_symbol=symbol)
    assert_is_kaldilms(symbol)


@pytest.mark.parametrize("name", ["irstlm-wb3", "srilm-pruned4"])
def test_other_toolkits_models_have_kaldilms_states_and_arcs(data, name):
    write("model.arpa", gzip.decompress((data / f"arpa/{name}.arpa.gz").read_bytes()))
    fg.load("model.arpa").save("G.fst")
    assert_is_kaldilms("#0")


@pytest.mark.parametrize("table", [None, ["<eps> 0", "a 1", "b 2", "c 3", "#0 4"]])
def test_an_ngram_without_its_history_or_suffix_costs_its_score(table):
    unigrams = ["-0.7 </s>", "-99 <s> -0.2", "-0.7 a -0.1", "-0.7 b -0.3", "-0.7 c -0.2", "-0.7 d"]
    sections = ["\\1-grams:", *unigrams, "\\2-grams:", "-0.4 c a -0.1", "\\3-grams:", "-0.1 a b c"]
    model = fg.load(
        write("gaps.arpa", ["\\data\\", "ngram 1=6", "ngram 2=1", "ngram 3=1", *sections, "\\end\\"])
    )
    model.save("G.fst", words=table and write("words.txt", table))
    expected = fg.edit(model, remove=["d"]) if table else model
    for sentence in ("a b c a b", "b c", "c a b c"):
        assert Grammar().log10(sentence.split()) == pytest.approx(expected.score(sentence), abs=1e-5)


def assert_is_kaldilms(symbol):
    pytest.importorskip("kaldilm")
    # In a process of its own, since it has its own copy of OpenFst, and aborts on an error.
    options = ["--read-symbol-table=words.txt", f"--disambig-symbol={symbol}", "model.arpa", "theirs.fst"]
    subprocess.run([sys.executable, "-m", "kaldilm", *options], check=True, capture_output=True)
    ours, theirs = Grammar(), Grammar("theirs.fst")
    assert (len(ours.arcs), sum(map(len, ours.arcs))) == (len(theirs.arcs), sum(map(len, theirs.arcs)))
    assert ours.canonical()[0] == theirs.canonical()[0]
    assert ours.canonical()[1] == pytest.approx(theirs.canonical()[1], abs=1e-4)


@pytest.mark.parametrize(
    "command", [["convert", "m.fng"], ["train", "text.txt", "-o"], ["prune", "m.fng", "--size", 12, "-o"]]
)
def test_commands_write_it_with_its_table_inside_and_beside(run, command):
    write("text.txt", TEXT)
    os.mkdir("lang")
    quietly(run, *command, "lang/G.fst")
    grammar = Grammar("lang/G.fst", "lang/words.txt")
    assert list(grammar.ids) == [
        "<eps>",
        "<unk>",
        "add",
        "heat",
        "oil",
        "salt",
        "stir",
        "the",
        "#0",
        "<s>",
        "</s>",
    ]
    for table in (grammar.fst.input_symbols, grammar.fst.output_symbols):
        assert {word: table.find(word) for word in grammar.ids} == grammar.ids


TABLE = ["<eps> 0", "the 1", "zebra 2", "oil 3", "[unk] 4", "add 7", "stir 7", "#0 9"]


def test_words_that_a_table_lacks_are_named_and_the_rest_renormalised(run, small):
    write("given.txt", TABLE[:6] + TABLE[7:])
    assert_warns(
        run("convert", "m.fng", "G.fst", "--words", "given.txt"),
        "given.txt lacks 3 of the model's 9 words.*'stir'",
    )
    assert not Path("words.txt").exists()
    expected = fg.edit(small, remove=["salt", "heat", "stir"])
    for sentence in ("add the oil", "oil [unk] the"):
        assert Grammar(words="given.txt").log10(sentence.split()) == pytest.approx(
            expected.score(sentence), abs=1e-5
        )


def test_the_table_may_come_from_an_fst_and_share_ids(small):
    small.save("Gr.fst", words=write("given.txt", TABLE))
    before = Path("Gr.fst").read_bytes()
    small.save("Gr.fst", words="Gr.fst")
    assert Path("Gr.fst").read_bytes() == before.replace(b"\t\0\0\0given.txt", b"\6\0\0\0Gr.fst")


def test_the_backoff_arcs_may_be_epsilons(small):
    small.save("G.fst", words=write("given.txt", TABLE[:6]), backoff_symbol="<eps>")
    expected = fg.edit(small, keep=["add", "the", "oil"]).score("oil add")
    assert Grammar(words="given.txt").log10(["oil", "add"], "<eps>") == pytest.approx(expected, abs=1e-5)


def test_only_its_own_words_txt_is_replaced(run):
    quietly(run, "convert", "m.fng", "G.fst")
    quietly(run, "train", write("other.txt", ["new words"]), "-o", "G.fst")
    assert "new" in Grammar().ids

    run("convert", "m.fng", "G.fst", "--words", write("words.txt", TABLE))
    assert_warns(run("convert", "m.fng", "G.fst"), "words.txt has other ids.*G.words.txt")
    assert Path("words.txt").read_text("utf-8").splitlines() == TABLE
    assert "salt" in Grammar(words="G.words.txt").ids


@pytest.mark.parametrize(
    ("table", "status", "message"),
    [
        (TABLE[:6], 2, "has no #0"),
        (["<eps> 0", "ADD 1", "#0 2"], 1, "none of the model's words"),
        (["add", "the"], 1, "line 1: expected `word id`"),
        (["add 3000000000", "#0 1"], 1, "ids must be"),
        (b"\xd6\xfd\xb2\x7e\6\0\0\0vec", 1, "cut short"),
        (b"\xd6\xfd\xb2\x7e" + bytes(48), 1, "no symbol table inside"),
    ],
)
def test_bad_tables_are_refused(run, table, status, message):
    assert message in run.fails("convert", "m.fng", "G.fst", "--words", write("given", table), status=status)
    assert not Path("G.fst").exists()


def test_its_options_need_an_fst(run):
    assert "for an output named .fst" in run.fails(
        "convert", "m.fng", "m.arpa", "--backoff-symbol", "#1", status=2
    )
    assert "cannot be quantised" in run.fails("convert", "m.fng", "G.fst", "--quantize", 8, status=2)
