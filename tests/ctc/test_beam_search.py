"""The beam search against the sum over all alignments, and against itself."""

import math
import pickle
import shutil
import subprocess
import sys
from itertools import groupby, product
from pathlib import Path

import numpy as np
import pytest
from helpers import emissions_of
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning", "ignore:.*discounts")

TEXT = ["a ab b", "ab ab a", "b a", "ba b ab", "aab", "a", "b b a ab"]
# Each set of labels, with what they spell.
LABELS = {
    "characters": (["", " ", "a", "b"], ["", " ", "a", "b"]),
    "wav2vec2": (["<pad>", "<unk>", "|", "a", "b"], ["", "", " ", "a", "b"]),
    "blank last": (["a", "b", " "], ["a", "b", " ", ""]),
    "SentencePiece": (["<blk>", "▁a", "b", "▁", "a", "▁ab"], ["", " a", "b", " ", "a", " ab"]),
    "WordPiece": (["[PAD]", "a", "##b", "ab", "##a"], ["", " a", "b", " ab", "a"]),
}
LETTERS = ["", *" abcdefghijklmnopqrstuvwxyz'"]
KINDS = [
    "none",
    "kneser-ney",
    "witten-bell",
    "stupid-backoff",
    "unigram",
    "quantized",
    "closed",
    "mixture",
    "bayesian",
    "chars",
    "probing",
    "hashes",
]


def model_of(kind):
    if kind in ("kneser-ney", "witten-bell", "stupid-backoff"):
        return fg.train(TEXT, 3, kind)
    if kind in ("mixture", "bayesian"):
        return fg.Mixture(
            [fg.train(TEXT, 3), fg.train(["bb a", "a a"], 2, "witten-bell")], bayesian=kind == "bayesian"
        )
    if kind in ("unigram", "chars"):
        return fg.train(
            TEXT, 1 if kind == "unigram" else 4, "witten-bell", units="chars" if kind == "chars" else None
        )
    if kind == "quantized":
        fg.train(TEXT, 3).save("m.fng", quantize=8)
        return fg.load("m.fng")
    fg.train(TEXT, 3).save("m.arpa")
    if kind == "closed":
        lines = Path("m.arpa").read_text("utf-8").replace("ngram 1=8", "ngram 1=7").splitlines(keepends=True)
        Path("m.arpa").write_text("".join(line for line in lines if "<unk>" not in line), "utf-8")
        return fg.load("m.arpa")
    if not shutil.which("build_binary"):
        pytest.skip("build_binary is not on PATH")
    subprocess.run(
        ["build_binary", *["-v"] * (kind == "hashes"), "m.arpa", "m.bin"], check=True, capture_output=True
    )
    return fg.load("m.bin")


def lm_score(model, kind, text):
    """An unknown word pays 2, and 1 for each letter.

    A model that has none gives it -10 in place of its own.
    """
    if model is None:
        return 0
    scores = model.token_scores([text])
    spelling = (
        0 if kind == "chars" else sum(2 + len(word) for word in text.split() if word not in model.vocab)
    )
    return (
        np.where(scores.oov & (kind == "closed") | np.isinf(scores.log10), -10, scores.log10).sum() - spelling
    )


def random_probs(seed, frames, columns):
    return np.random.default_rng(seed).dirichlet(np.full(columns, 0.6), frames)


def assert_lists_all(decoder, logits, acoustic, totals):
    best = decoder.decode(logits)
    assert best.score == pytest.approx(max(totals.values()), abs=1e-9)
    assert totals[best.text] == pytest.approx(best.score, abs=1e-9)
    lists = decoder.nbest([logits], 10_000)
    assert dict(zip(lists.texts(0), lists.columns["acoustic"], strict=True)) == pytest.approx(
        acoustic, abs=1e-9
    )
    assert (np.diff([totals[text] for text in lists.texts(0)]) < 1e-9).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("convention", LABELS)
def test_without_pruning_the_search_sums_all_alignments(convention, kind):
    labels, texts = LABELS[convention]
    model = None if kind == "none" else model_of(kind)
    for seed, (frames, weight, penalty) in enumerate(
        [(0, 1, 0), (1, 0.5, 3), (4, 0.1, 0.7), (4, 2, -0.3), (5, 0.6, 1)]
    ):
        probs = random_probs(seed, frames, len(texts))
        acoustic = fg.reference.all_transcripts(probs.tolist(), texts)
        totals = {
            text: score + weight * lm_score(model, kind, text) + penalty * len(text.split())
            for text, score in acoustic.items()
        }
        assert_lists_all(
            fg.CTCDecoder(labels, model, weight, penalty, beam=None), np.log(probs) + seed, acoustic, totals
        )


@given(
    st.integers(0, 999),
    st.booleans(),
    st.sampled_from(list(LABELS)),
    st.lists(st.sampled_from(["a", "bb", "a b", "b a b", "a a"]), unique=True),
)
def test_hotwords_and_a_closed_vocabulary_are_exact_too(seed, is_closed, convention, hotwords):
    labels, texts = LABELS[convention]
    model = fg.train(TEXT, 3)
    probs = random_probs(seed, 5, len(texts))
    known = {*model.vocab, *" ".join(hotwords).split()}
    acoustic = fg.reference.all_transcripts(probs.tolist(), texts)
    acoustic = {
        text: score for text, score in acoustic.items() if not is_closed or known >= set(text.split())
    }
    totals = {}
    for text, score in acoustic.items():
        words = text.split()
        matched = sum(
            len(phrase)
            for phrase in map(str.split, hotwords)
            for start in range(len(words))
            if words[start : start + len(phrase)] == phrase
        )
        spelling = sum(2 + len(word) for word in words if word not in known)
        totals[text] = score + 0.5 * (model.score(text) - spelling) + 1.5 * matched
    decoder = fg.CTCDecoder(
        labels, model, beam=None, hotwords=hotwords, hotword_weight=1.5, closed_vocabulary=is_closed
    )
    assert_lists_all(decoder, probs, acoustic, totals)


@pytest.mark.parametrize("units", ["labels", "nemo"])
@pytest.mark.parametrize("convention", ["wav2vec2", "SentencePiece"])
def test_a_model_over_the_labels_scores_each_way_to_spell(convention, units):
    labels, texts = LABELS[convention]
    tokens = [chr(100 + column) if units == "nemo" else label for column, label in enumerate(labels)]
    spoken = [column for column, text in enumerate(texts) if text]
    rng = np.random.default_rng(0)
    model = fg.train(
        [[tokens[column] for column in rng.choice(spoken, 6)] for _ in range(20)], 3, "witten-bell"
    )
    decoder = fg.CTCDecoder(labels, model, 0.7, 0.4, beam=None)
    assert decoder.units == units
    probs = random_probs(1, 4, len(texts))
    sums = {}
    for alignment in product(range(len(texts)), repeat=len(probs)):
        columns = tuple(column for column, _ in groupby(alignment) if texts[column])
        sums[columns] = sums.get(columns, 0) + probs[range(len(probs)), alignment].prod()
    totals = {}
    for columns, prob in sums.items():
        words = "".join(texts[column] for column in columns).split()
        total = (
            math.log10(prob) + 0.7 * model.score([tokens[column] for column in columns]) + 0.4 * len(words)
        )
        totals[" ".join(words)] = max(total, totals.get(" ".join(words), -math.inf))
    assert decoder.decode(probs).score == pytest.approx(max(totals.values()))
    assert decoder.nbest([probs], 5).texts(0) == sorted(totals, key=totals.get, reverse=True)[:5]


@pytest.fixture(scope="module")
def decoder(model):
    return fg.CTCDecoder(LETTERS, model, hotwords=["the oven"])


@pytest.fixture(scope="module")
def utterances(cooking):
    return [emissions_of(line, LETTERS, seed, noise=2.2) for seed, line in enumerate(cooking[:60])]


@given(st.lists(st.integers(0, 300), max_size=8), st.booleans())
def test_chunks_give_what_the_whole_gives(decoder, utterances, cuts, is_linear):
    frames = np.concatenate(utterances[:3])
    if is_linear:
        frames = np.exp(frames) / np.exp(frames).sum(axis=1, keepdims=True)
    stream = decoder.stream()
    for chunk in np.split(frames, sorted(cuts)):
        so_far = stream.feed(chunk)
        assert [word.word for word in so_far.words] == so_far.text.split()
    assert stream.finish() == decoder.decode(frames)
    with pytest.raises(fg.OptionError, match="finished"):
        stream.feed(frames)


def test_threads_and_earlier_utterances_change_nothing(decoder, model, utterances):
    alone = [
        fg.CTCDecoder(LETTERS, model, hotwords=["the oven"]).decode(frames) for frames in utterances[:20]
    ]
    for threads in (1, 2, 5):
        assert decoder.decode_batch(utterances, threads)[:20] == alone
    one, many = (decoder.nbest(utterances, 5, threads) for threads in (1, 4))
    assert [one.texts(row) for row in range(60)] == [many.texts(row) for row in range(60)]
    assert pickle.loads(pickle.dumps(decoder)).decode(utterances[0]) == pickle.loads(pickle.dumps(alone[0]))


def test_a_long_utterance_keeps_its_scores_while_prefixes_are_forgotten(model, cooking, utterances):
    lists = fg.CTCDecoder(LETTERS, model, closed_vocabulary=True).nbest([np.concatenate(utterances)], 3)
    assert lists.columns["lm"] == pytest.approx(model.score_batch(lists.texts(0)))
    assert fg.wer([" ".join(cooking[:60])], lists.texts(0)[:1]).wer < 25


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the memory from /proc")
def test_a_stream_grows_with_its_words_and_not_with_its_hypotheses(decoder, utterances):
    def megabytes():
        return int(Path("/proc/self/statm").read_text("ascii").split()[1]) / 256

    frames = np.concatenate(utterances)
    stream = decoder.stream()
    stream.feed(frames)
    before = megabytes()
    for _ in range(10):
        letters = len(stream.feed(frames).text)
    assert megabytes() - before < 5 + letters * 600 / 1e6


def test_the_model_mends_what_the_frames_get_wrong(model, cooking, utterances):
    greedy, searched = (fg.CTCDecoder(LETTERS, each).decode_batch(utterances) for each in (None, model))
    assert (
        4 * fg.wer(cooking[:60], [each.text for each in searched]).errors
        < fg.wer(cooking[:60], [each.text for each in greedy]).errors
    )


def test_words_have_the_times_of_their_labels():
    frames = np.eye(4)[[0, 2, 2, 0, 3, 3, 3, 1, 0, 0, 2, 0, 1]]
    words = fg.CTCDecoder(["", " ", "a", "b"], frame_shift=0.1).decode(frames).words
    assert words == [fg.Word("ab", 0.1, 0.7), fg.Word("a", 1.0, 1.1)]
    words = fg.CTCDecoder(["", "▁é", "▁ab", "cd"], frame_shift=1).decode(9 * frames).words
    assert [word[:3] for word in words] == [("abcd", 1, 7), ("é", 7, 8), ("ab", 10, 11), ("é", 12, 13)]


def test_word_edges_never_go_back(model, cooking):
    """A letter keeps the frame where it began most strongly, which may be later than the next letter's."""
    decoder = fg.CTCDecoder(LETTERS, model)
    for seed, line in enumerate(cooking[:150]):
        words = decoder.decode(emissions_of(line, LETTERS, seed, noise=3) / 2).words
        edges = [edge for word in words for edge in (word.start, word.end)]
        assert edges == sorted(edges)


@pytest.mark.parametrize(
    ("behind", "n", "entries"), [(7.5, 2, 2), (7.8, 2, 1), (7.8, 3, 2), (9.2, 10, 2), (9.4, 10, 1)]
)
def test_the_threshold_for_a_list_is_wider_by_the_logarithm_of_its_length(behind, n, entries):
    decoder = fg.CTCDecoder(["", "a", "b"], beam_threshold=7, label_threshold=20)
    assert decoder.nbest([[[-50, 0, -behind]]], n).texts(0) == ["a", "b"][:entries]


def test_nemos_codes_that_look_like_white_space_are_tokens():
    labels = ["", *(f"▁w{column}" for column in range(1, 70))]
    for column in (33, 60):  # U+0085 and U+00A0
        model = fg.train([[chr(100 + column)]], 2, "witten-bell")
        lists = fg.CTCDecoder(labels, model, units="nemo").nbest([np.eye(70)[[column]]], 1)
        assert lists.columns["lm"] == pytest.approx(model.score_batch([[chr(100 + column)]]))


def test_a_hotword_wins_though_the_model_lacks_it(model):
    frames = (
        emissions_of("add the zalt", LETTERS, 0, noise=0)
        + emissions_of("add the salt", LETTERS, 0, noise=0) * 1.1
    )
    assert fg.CTCDecoder(LETTERS, model).decode(frames).text == "add the salt"
    for closed in (False, True):
        assert (
            fg.CTCDecoder(LETTERS, model, hotwords=["Zalt"], closed_vocabulary=closed).decode(frames).text
            == "add the zalt"
        )
    assert (
        fg.CTCDecoder(LETTERS, model, hotwords=["stir the zalt"], hotword_weight=1).decode(frames).text
        == "add the salt"
    )
    with pytest.warns(fg.FastNgramWarning, match="cannot spell the hotwords 'R2D2'"):
        fg.CTCDecoder(LETTERS, model, hotwords=["R2D2"])


def test_the_vocabulary_is_open_unless_it_is_closed(model):
    frames = 5 * emissions_of("add the saltz", LETTERS, 0, noise=0)
    assert fg.CTCDecoder(LETTERS, model).decode(frames).text == "add the saltz"
    assert fg.CTCDecoder(LETTERS, model, closed_vocabulary=True).decode(frames).text == "add the salt"
    certain = np.eye(len(LETTERS))[[LETTERS.index(letter) for letter in "the sal"]]
    assert fg.CTCDecoder(LETTERS, model, closed_vocabulary=True).decode(certain).text == "the"


@given(
    st.integers(0, 999),
    st.sampled_from([-1e6, -1, 0, 50, 1e6]),
    st.sampled_from([-1e6, 0, 1e6]),
    st.sampled_from([0, 1, 1e4, 1e30]),
    st.integers(1, 40),
)
def test_no_weights_and_no_numbers_break_the_search(model, seed, weight, penalty, spread, beam):
    pieces = ["", "▁add▁the▁salt" * 9, "▁", "a", "▁stir", "".join(LETTERS[2:])]
    frames = spread * np.random.default_rng(seed).normal(size=(30, len(pieces)))
    found = fg.CTCDecoder(pieces, model, weight, penalty, beam, closed_vocabulary=seed % 2).decode(frames)
    assert math.isfinite(found.score) and [word.word for word in found.words] == found.text.split()
