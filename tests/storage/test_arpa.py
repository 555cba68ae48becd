from pathlib import Path

import numpy as np
import pytest
from helpers import (
    PROBABILITY_METHODS,
    assert_same_probs,
    corpora,
    orders,
    write,
    zipf_text,
)
from helpers import test_texts as texts
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.storage import arpa_writer
from fastngram.strings.spans import Spans

ARPA = """\\data\\
ngram 1=5
ngram 2=3
ngram 3=1

\\1-grams:
-1.5\t<unk>
-99\t<s>\t-0.5
-0.7\t</s>
-0.6\ta\t-0.3
-0.8\tb\t-0.2

\\2-grams:
-0.25\t<s> a\t-0.1
-0.4\ta b\t-0.15
-0.35\tb </s>

\\3-grams:
-0.05\t<s> a b

\\end\\
"""
TEXT = ["a b", "b a z", "", "a a b b"]
SCORES = [-0.25 - 0.05 - 0.5, -1.3 - 0.8 - 1.8 - 0.7, -1.2, -0.25 - 1.0 - 0.4 - 1.15 - 0.35]


def edited(*pairs):
    text = ARPA
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return write("model.arpa", text)


@pytest.mark.parametrize(
    "pairs",
    [
        (),
        (
            "\\data\\\n",
            "The model follows the \\data\\ mark,\n\\1-grams: and so on to\n\\end\\\n\n\\data\\\n",
        ),
        ("\n", "\r\n"),
        ("\t", "  "),
        ("ngram 1=5", "ngram  1=      5"),
        ("\n\n", "\n"),
        ("\n", "\n\n"),
        ("-0.25", "-2.5E-01"),
        ("<s> a b\n", "<s> a b\t-3\n"),
        ("-99", "-inf"),
        ("-99", "0"),
        ("<unk>", "<UNK>"),
        ("ngram 2=3", "ngram 2=5", "b </s>\n", "b </s>\n-1\t<s> <s>\t-1\n-1\t</s> <s>\t-1\n"),
        ("ngram 3=1", "ngram 3=1\nngram 4=0", "\\end", "\\4-grams:\n\\end"),
    ],
)
def test_dialects_give_the_scores_worked_by_definition(pairs, recwarn):
    np.testing.assert_allclose(fg.load(edited(*pairs)).score_batch(TEXT), SCORES, atol=1e-6)
    assert not recwarn


@pytest.mark.parametrize(
    ("pairs", "warning"),
    [
        (("ngram 2=3", "ngram 2=2000000000"), "header counts"),
        (("-0.05", "1e-7"), "just above 0"),
        (("2=3", "2=4", "-0.4\t", "-0.9\ta b\n-0.4\t"), "more than once"),
    ],
)
def test_small_faults_load_with_a_warning(pairs, warning):
    with pytest.warns(fg.FastNgramWarning, match=warning):
        assert fg.load(edited(*pairs)).score(TEXT[3]) == pytest.approx(SCORES[3])


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (("-0.4", "nan"), "line 15: a value is NaN"),
        (("-0.15", "-nan"), "line 15: a value is NaN"),
        (("-0.4", "-0,4"), "line 15: '-0,4' has a decimal comma"),
        (("-0.4", "0.4"), "line 15: a log10 probability cannot be above 0"),
        (("\\end\\\n", ""), "line 19: .*truncated"),
        (("a b\t", "a c\t"), "line 15: the word 'c' is not among the unigrams"),
        (("\ta b\t-0.15", "\ta"), "line 15: expected a log probability, 2 word"),
        (("ngram 2=3", "ngram 2=1000000000000"), "line 3: the count is above the limit"),
        (("\\3-grams:\n-0.05\t<s> a b\n", ""), "3-grams that the header promises"),
        (("\\data\\", "iARPA\n\n\\data\\"), "IRSTLM iARPA"),
        (("\\data\\", "some text"), "not a model"),
    ],
)
def test_faults_are_refused_by_line_and_cause(pairs, message):
    with pytest.raises(fg.InputError, match=message):
        fg.load(edited(*pairs))


def test_a_model_without_an_unknown_word(run):
    model = fg.load(edited("-1.5\t<unk>\n", "", "1=5", "1=4"))
    assert model.score("z", eos=False) == pytest.approx(-100.5)
    model.save("again.arpa")
    assert "<unk>" not in Path("again.arpa").read_text(encoding="utf-8")
    assert run("perplexity", "again.arpa", write("text", TEXT)).stdout.startswith("perplexity excluding oov")


@given(corpora, texts, st.integers(1, 8), st.randoms())
def test_scores_follow_the_definition_whatever_was_pruned_away(corpus, text, order, random):
    fg.train(corpus, order).save("whole.arpa")
    lines = Path("whole.arpa").read_bytes().decode().split("\n")
    holed = write(
        "holed.arpa", [line for line in lines if " " not in line or "ngram" in line or random.random() < 0.6]
    )
    model, reference = fg.load(holed), fg.reference.ArpaModel(holed)
    assert_same_probs(model, reference, text + corpus, 1e-5)
    model.save("again.fng")
    fg.load("again.fng").save("again.arpa")
    again = fg.reference.ArpaModel("again.arpa")
    assert again.entries.items() >= reference.entries.items()
    assert all(ngram[:-1] in again.entries for ngram in again.entries if len(ngram) > 1)
    assert_same_probs(model, again, text + corpus, 1e-5)


@pytest.mark.parametrize("method", [*PROBABILITY_METHODS, "stupid-backoff"])
@given(corpora, texts, orders, st.sampled_from([None, 2]))
def test_the_export_is_exact(method, corpus, text, order, min_count):
    model = fg.train(corpus, order, method, min_count=min_count)
    model.save("model.arpa")
    assert_same_probs(model, fg.reference.ArpaModel("model.arpa"), text + corpus[:5], 1e-5)


@pytest.mark.parametrize("method", PROBABILITY_METHODS)
@pytest.mark.parametrize("order", [2, 3, 5])
def test_kenlm_loads_the_export_and_agrees(kenlm, method, order):
    model, text = fg.train(zipf_text(1, 300), order, method), zipf_text(2, 100, words=80)
    for each in (model, fg.prune(model, 1e-4)):
        each.save("model.arpa")
        np.testing.assert_allclose(
            list(map(kenlm.Model("model.arpa").score, text)), each.score_batch(text), atol=1e-4
        )


@given(st.lists(st.floats(-200, 200, width=32), min_size=1, max_size=200))
def test_weights_are_written_to_read_back_exactly(numbers):
    weights = np.array([numbers, numbers], np.float32).T.copy()
    lines = arpa_writer.format_lines(
        Spans.from_strings(["w"]), np.zeros((len(numbers), 1), np.uint32), weights, 2
    )
    written = [list(map(np.float32, line.split(b"\t")[::2])) for line in bytes(lines).splitlines()]
    assert written == [[min(number, 0), number] for number in numbers]


@pytest.mark.parametrize("options", [{}, {"memory": "1M"}])
@pytest.mark.parametrize(("order", "fields"), [(1, 2), (2, 3), (3, 3)])
def test_unigrams_have_a_backoff_column_from_order_2(order, fields, options):
    fg.train_to_file(zipf_text(1, 50), "model.arpa", order, min_count=2, **options)
    unigrams = Path("model.arpa").read_text(encoding="utf-8").split("\n\n")[1].splitlines()[1:]
    assert {len(line.split("\t")) for line in unigrams} == {fields}


def test_a_model_with_no_arpa_form_says_so():
    with pytest.raises(fg.FastNgramError, match="no exact ARPA form"):
        fg.train(["a"], smoothing="mle").save("model.arpa")
    assert not list(Path().iterdir())


def test_a_model_is_not_training_text(model_file):
    for path in (edited(), model_file):
        with pytest.raises(fg.InputError, match="model, where text"):
            fg.train(path)
