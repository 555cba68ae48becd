"""Generated corpora, and comparisons that several test files make."""

import random
import re
import unicodedata
from itertools import accumulate
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import fastngram as fg
from fastngram.normalisation import ccnet
from fastngram.smoothing import METHODS

COUNTED = ("mle", "plus-delta", "witten-bell", "stupid-backoff")
PROBABILITY_METHODS = [method for method in METHODS if method not in ("mle", "stupid-backoff")]
WORDS = ["a", "b", "c", "d", "é", "a\u00a0b", "elevenbytes", "twelve-bytes", "twelve-byteS", "<unk>"]

sentences = st.lists(st.sampled_from(WORDS), min_size=1, max_size=9).map(" ".join)
orders = st.integers(1, 6)


def zipf_text(seed, lines, words=60):
    """Skewed enough for discounts to be estimated, which a few short random lines never are."""
    rng = random.Random(seed)
    vocab = (WORDS[:4] + [f"w{n}" for n in range(words)])[:words]
    weights = list(accumulate(1 / rank**1.3 for rank in range(1, words + 1)))
    return [" ".join(rng.choices(vocab, cum_weights=weights, k=rng.randint(1, 12))) for _ in range(lines)]


def as_ccnet_describes_it(text):
    """CCNet's steps one after another."""
    decomposed = unicodedata.normalize("NFD", text.strip().lower())
    text = re.sub(
        r"\d", "0", "".join(letter for letter in decomposed if unicodedata.category(letter) != "Mn")
    )
    for replacement, marks in ccnet._MARKS_BY_REPLACEMENT.items():
        text = re.sub(f"[{marks}]", replacement, text)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "", text)


COMMANDS = ["play music", "stop music", "play the next song", "stop"]


def repeated(lines, times):
    """As voice commands and logs are: nearly nothing is left for the words that were not seen."""
    return lines * times


corpora = st.one_of(
    st.lists(sentences, min_size=1, max_size=12),
    st.builds(repeated, st.lists(sentences, min_size=1, max_size=3), st.sampled_from([2, 30, 300])),
    st.builds(zipf_text, st.integers(0, 99), st.integers(20, 150)),
)
test_texts = st.lists(
    st.lists(st.sampled_from([*WORDS, "w1", "unseen"]), max_size=9).map(" ".join), min_size=1, max_size=6
)


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    text = "".join(f"{line}\n" for line in content) if isinstance(content, list) else content
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def counts_times(lines, order, factor):
    """A count file of the text repeated so often."""
    ngrams = [(("<s>",), len(lines)), *fg.count(lines, order).ngrams()]
    return write("counts.txt", [f"{' '.join(words)}\t{count * factor}" for words, count in ngrams])


def assert_same_probs(model, reference, text, tolerance, **framing):
    expected = [p for sentence in text for _, p in reference.token_probs(sentence, **framing)]
    np.testing.assert_allclose(10 ** model.token_scores(text, **framing).log10, expected, rtol=tolerance)


def contexts_of(text, order):
    """Seen and unseen histories, at the start of a sentence and inside."""
    found = {(), ("<s>",), ("unseen",) * order, ("a", "unseen")}
    for sentence in text[:6]:
        words = ["<s>", *sentence.split(" ")]
        found.update(tuple(words[max(end - order + 1, 0) : end]) for end in range(1, len(words) + 1))
    return sorted(found)


def assert_normalised(model, text, tolerance=1e-5):
    sums = [model.distribution(context).sum() for context in contexts_of(text, model.order)]
    np.testing.assert_allclose(sums, 1, atol=tolerance, rtol=0)


def assert_same_arpa(path, expected_path):
    found, expected = (fg.reference.ArpaModel(each).entries for each in (path, expected_path))
    assert found.keys() == expected.keys()
    np.testing.assert_allclose(
        [found[ngram] for ngram in expected], list(expected.values()), atol=1e-6, rtol=0
    )
    assert Path(path).read_bytes().split(b"\n\n")[0] == Path(expected_path).read_bytes().split(b"\n\n")[0]


def warnings_of(result):
    return [
        line for line in result.stderr.splitlines() if line.startswith("warning") and "discounts" not in line
    ]


def assert_warns(result, pattern):
    assert len(found := warnings_of(result)) == 1 and re.search(pattern, found[0]), found


def quietly(run, *arguments):
    result = run(*arguments)
    assert not warnings_of(result)
    return result.stdout


def emissions_of(text, labels, seed, noise, end=" "):
    """Logits that spell a text and a space after it, with a blank after each letter."""
    columns = [labels.index(label) for letter in (*text, *end) for label in (letter, "")]
    return 8 * np.eye(len(labels))[columns] + np.random.default_rng(seed).normal(
        0, noise, (len(columns), len(labels))
    )
