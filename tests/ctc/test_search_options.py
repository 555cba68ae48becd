"""Hotwords, closed vocabularies, streams and word times; and what `tune` saves of the search."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from heard import HEARD, LETTERS, RIGHT, frames_of, model_of, softmax
from helpers import write
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.compat import pyctcdecode
from fastngram.rescoring import widths

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning")

FRAMES = frames_of(LETTERS, HEARD)
SMALL = ["", " ", "a", "b"]
SMALL_TEXT = ["a ab b", "ab ab a", "b a", "aab"]


@pytest.fixture(scope="module")
def otters():
    return model_of()


def random_probs(seed, frames):
    return np.random.default_rng(seed).dirichlet(np.full(len(SMALL), 0.4), frames)


@given(
    st.integers(0, 999),
    st.booleans(),
    st.dictionaries(
        st.sampled_from(["a", "bb", "a b", "ba"]), st.sampled_from([-2.5, 0.1, 7, None]), min_size=1
    ),
)
def test_weighted_hotwords_are_exact(seed, is_closed, hotwords):
    model = model_of(SMALL_TEXT)
    probs = random_probs(seed, 5)
    weights = {phrase: 1.5 if weight is None else weight for phrase, weight in hotwords.items()}
    known = {*model.vocab, *" ".join(phrase for phrase in weights if weights[phrase] >= 0).split()}
    totals = {}
    for text, acoustic in fg.reference.all_transcripts(probs.tolist(), SMALL).items():
        penalty = sum(2 + len(word) for word in text.split() if word not in known)
        bonus = sum(
            weight * len(phrase.split())
            for phrase, weight in weights.items()
            for start in range(len(text))
            if f" {text} ".startswith(f" {phrase} ", start)
        )
        if not (is_closed and penalty):
            totals[text] = acoustic + 0.5 * (model.score(text) - penalty) + bonus
    decoder = fg.CTCDecoder(SMALL, model, beam=None, hotword_weight=1.5, closed_vocabulary=is_closed)
    best = decoder.decode(probs, hotwords=hotwords)
    assert best.score == pytest.approx(max(totals.values())) == totals[best.text]
    assert set(decoder.nbest([probs], 10_000, hotwords=hotwords).texts(0)) == set(totals)


def test_a_file_gives_weights_after_tabs(otters):
    file = write("hot.txt", ["red\t1\r", "", "otters hum \t -0.5", "hum"])
    plain = fg.CTCDecoder(LETTERS, otters).decode(FRAMES)
    decoder = pickle.loads(pickle.dumps(fg.CTCDecoder(LETTERS, otters, hotwords=file)))
    assert decoder.decode(FRAMES).score == pytest.approx(plain.score + 1 - 1 + 4)
    for weight in ("high", "nan", "1e99", "1,5"):
        with pytest.raises(fg.InputError, match=r"bad\.txt.*2.*weight"):
            fg.CTCDecoder(LETTERS, hotwords=write("bad.txt", ["red", f"hum\t{weight}"]))


def test_hotwords_for_one_call_replace_the_decoders_and_leave_no_trace(otters):
    decoder = fg.CTCDecoder(LETTERS, otters, hotwords=["hom"])
    for hotwords, text in (
        ([], RIGHT),
        (None, "red otters hom"),
        ({"hom": -1}, RIGHT),
        (["hom"], "red otters hom"),
    ):
        stream = decoder.stream(hotwords=hotwords)
        stream.feed(FRAMES)
        assert decoder.decode(FRAMES, hotwords=hotwords).text == stream.finish().text == text
        assert decoder.decode_batch([FRAMES], hotwords=hotwords)[0].text == text
        assert decoder.nbest([FRAMES], 1, hotwords=hotwords).texts(0) == [text]


@pytest.mark.parametrize("weight", [30, 1000])
@pytest.mark.parametrize("hotword", ["hotshot", "homes", "otters hot red", "redder"])
def test_the_mere_start_of_a_hotword_earns_nothing(otters, hotword, weight):
    frames = frames_of(LETTERS, [*"red|otters|h", {"u": 0, "o": -3}, *"m|red|otters"])
    plain = fg.CTCDecoder(LETTERS, otters).decode(frames)
    found = fg.CTCDecoder(LETTERS, otters, hotwords=[hotword], hotword_weight=weight).decode(frames)
    assert (found.text, found.score) == (plain.text, pytest.approx(plain.score, abs=0.01))


@pytest.mark.parametrize("sure", [5, 12])
@pytest.mark.parametrize("misspelt", ["oters", "ottars", "otter", "ottters", "tters"])
def test_a_closed_vocabulary_keeps_the_words_after_a_misspelt_one(otters, misspelt, sure):
    labels = [*LETTERS, "a"]
    frames = frames_of(labels, f"red|{misspelt}|hum|red|otters", sure=sure)
    words = fg.CTCDecoder(labels, otters, closed_vocabulary=True).decode(frames).text.split()
    assert (words[:1], words[-3:]) == (["red"], ["hum", "red", "otters"])


@given(st.integers(0, 9999), st.integers(1, 3), st.sampled_from([0.5, 2]))
def test_a_closed_vocabulary_never_scores_above_the_exact_sum(seed, beam, threshold):
    model = model_of(["abab baba", "aaaa", "ab"])
    probs = random_probs(seed, 5)
    options = {"beam": beam, "beam_threshold": threshold, "label_threshold": threshold}
    found = fg.CTCDecoder(SMALL, model, closed_vocabulary=True, **options).decode(probs)
    exact = fg.reference.all_transcripts(probs.tolist(), SMALL)[found.text] + 0.5 * model.score(found.text)
    assert found.score < exact + 1e-6 and set(found.text.split()) <= set(model.vocab)


def test_a_closed_vocabulary_without_word_strings_is_warned_of():
    with pytest.warns(fg.FastNgramWarning, match="hashes in place of word strings"):
        fg.CTCDecoder(
            LETTERS,
            Path(__file__).parents[1] / "cases/models/kenlm-no-words/m.binary",
            closed_vocabulary=True,
        )


@pytest.mark.parametrize("cut", [0, 8])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: np.vstack((rows, rows[:1] * np.nan)),
        lambda rows: np.vstack((np.log(rows), rows[:1] + np.inf)),
        lambda rows: rows[:, 1:],
        lambda rows: np.stack([rows] * 2),
    ],
)
def test_a_refused_chunk_leaves_a_stream_as_it_was(otters, cut, spoil):
    probs = softmax(FRAMES)
    decoder = fg.CTCDecoder(LETTERS, otters, confidences=True)
    stream = decoder.stream()
    stream.feed(probs[:cut])
    with pytest.raises(fg.InputError):
        stream.feed(spoil(probs[cut:]))
    stream.feed(probs[cut:])
    assert stream.finish() == decoder.decode(probs)


@pytest.mark.parametrize("is_closed", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        LETTERS,
        ["", "▁red", "▁ot", "ters", "▁hum", "▁h", "u", "m"],
        ["", "red</w>", "ot", "ters</w>", "hum</w>"],
    ],
)
def test_settled_words_never_change(otters, labels, is_closed):
    heard = {"|": "red|otters|hum|", "▁red": labels[1:5], "red</w>": labels[1:5]}[labels[1]]
    frames = np.tile(frames_of(labels, heard, sure=4), (400, 1))
    frames += np.random.default_rng(0).normal(0, 1.5, frames.shape)
    decoder = fg.CTCDecoder(labels, otters, closed_vocabulary=is_closed)
    stream = decoder.stream()
    seen = [(stream.feed(chunk), stream.settled) for chunk in np.array_split(frames, 60)]
    final = stream.finish()
    assert final == decoder.decode(frames) and stream.settled == final.words
    for so_far, settled in seen:
        assert settled == final.words[: len(settled)]
        assert so_far.text.split()[: len(settled)] == [word.word for word in settled]
        assert len(so_far.words) - len(settled) < 10


def test_a_chunk_reads_only_the_text_that_is_not_settled(otters):
    stream = fg.CTCDecoder(LETTERS, otters).stream()
    stream.feed(np.tile(frames_of(LETTERS, "red|otters|hum|"), (2000, 1)))
    so_far = stream.feed(FRAMES)
    assert len(so_far._one_best.best.rest.text) < 20 and len(so_far.text.split()) == 6003


@given(st.integers(0, 9999), st.integers(1, 40))
def test_words_do_not_overlap_and_have_a_frame_for_each_letter(seed, frames):
    logits = np.random.default_rng(seed).normal(0, 2.5, (frames, len(SMALL)))
    end = 0
    for word in fg.CTCDecoder(SMALL, frame_shift=1).decode(logits).words:
        assert end <= word.start <= word.end - len(word.word)
        end = word.end
    assert end <= frames


@pytest.fixture
def files(otters):
    """The arguments for an utterance that only a wide search gets right."""
    otters.save("m.fng")
    np.savez(
        "dev.npz",
        u1=frames_of(LETTERS, [*"red|otters|h", {"u": -6, "o": 0}, "m"]),
        u2=frames_of(LETTERS, "red"),
    )
    refs = write("dev.ref", [f"u1 {RIGHT}", "u2 red"])
    return ["m.fng", "dev.npz", "--labels", write("labels.txt", LETTERS), "--ref", refs]


@pytest.mark.parametrize(
    "options",
    [
        ["--label-threshold", 10, "--beam-threshold", 20, "--beam", 64],
        ["--label-threshold", "inf", "--blank", 0],
        ["--closed-vocabulary", "--floor", 1e-3],
        ["--hotwords", "plain.txt", "--hotword-weight", 2.5],
        ["--hotwords", "weighted.txt", "--hotword-weight", 2.5],
        ["--hotwords", "weighted.txt", "--fit", "hotwords", "--fit", "search"],
    ],
)
def test_saved_parameters_repeat_what_tuning_found(run, files, otters, options):
    write("plain.txt", ["hom", "red otters"])
    write("weighted.txt", ["hom\t-2", "red otters"])
    tuned = run.json("tune", *files, *options, "-o", "tuned.json")
    tuned.pop("search_cost", None)
    repeated = run.json("decode", *files, "--params", "tuned.json", "-o", "best.jsonl")
    assert (repeated["errors"], repeated["search"], repeated["perplexity"]) == (
        tuned["errors"],
        tuned["search"],
        tuned["perplexity"],
    )
    with pytest.warns(fg.FastNgramWarning, match="one hypothesis"):
        lists = fg.read_nbest("best.jsonl")
    decoder = pickle.loads(pickle.dumps(fg.CTCDecoder(LETTERS, otters, params="tuned.json")))
    found = decoder.decode_batch("dev.npz")
    assert [each.text for each in found] == lists.texts(0) + lists.texts(1)
    assert [each.score for each in found] == pytest.approx(lists.columns["total"], abs=1e-4)


def test_an_argument_overrides_the_saved_search(files, otters):
    tuned = fg.tune("dev.npz", otters, "dev.ref", labels=LETTERS, label_threshold=10, beam_threshold=20)
    assert fg.CTCDecoder(LETTERS, otters, params=tuned.parameters).decode_batch("dev.npz")[0].text == RIGHT
    narrow = fg.CTCDecoder(LETTERS, otters, params=tuned.parameters, label_threshold=5)
    assert narrow.decode_batch("dev.npz")[0].text != RIGHT


@pytest.mark.parametrize("search", [{"beam": 0}, {"width": 3}, {"hotwords": "some.txt"}, [1]])
def test_a_saved_search_is_checked(search):
    with pytest.raises(fg.InputError, match="not usable as parameters"):
        fg.Parameters.load(write("tuned.json", [json.dumps({"search": search})]))


def test_tuning_takes_the_widest_affordable_search_if_that_gains(files, otters, monkeypatch):
    def beam_for(refs):
        tuned = fg.tune("dev.npz", otters, refs, labels=LETTERS, fit="search")
        assert tuned.report.errors == 0 and tuned.search_cost > 0
        return tuned.parameters.search["beam"]

    monkeypatch.setattr(widths, "_cost", lambda batches, pruning, total: pruning.beam / 50)
    assert beam_for("dev.ref") == 100
    assert beam_for({"u1": "red otters hom", "u2": "red"}) == 32


def test_the_report_is_in_the_decoders_terms(run, files):
    wide = ["--label-threshold", 10, "--beam-threshold", 20, "--lm-weight", 0.1]
    report = run("decode", *files, *wide, "-o", "words.ctm").stdout
    assert report.startswith("decoded WER") and "greedy WER" in report and "oracle" not in report
    assert "frames of 0.02 s" in " ".join(report.split())
    assert run.json("decode", *files, *wide)["oracle_errors"] is None
    assert run.json("decode", *files, *wide, "-n", 10)["oracle_errors"] == 0
    assert "'-n'" in run.fails("decode", *files, "-n", 10**20, status=2)


@pytest.mark.parametrize(
    ("labels", "added"),
    [
        (["<PAD>"], []),
        (["[pad]"], []),
        (["_", "ch"], []),
        (["<blank>"], [""]),
        (["<blank>"], []),
        (["<blk>"], [""]),
    ],
)
def test_pyctcdecodes_blanks(otters, labels, added):
    otters.save("m.arpa")
    labels = [*labels, *LETTERS[1:]]
    frames = frames_of(labels + added, HEARD, blank=-len(added))
    assert pyctcdecode.build_ctcdecoder(labels, "m.arpa").decode(frames) == RIGHT


@pytest.mark.parametrize("unigrams", [["red", "otters"], ["hum"], ["red", "hum", "zebra"], ["otters"]])
def test_a_word_outside_the_unigrams_keeps_its_probability_and_pays_the_offset(otters, unigrams):
    otters.save("m.arpa")
    decoder = pyctcdecode.build_ctcdecoder(LETTERS, "m.arpa", unigrams, alpha=0.1, beta=0)
    text, _, _, acoustic, total = decoder.decode_beams(frames_of(LETTERS, "red|hum"))[0]
    log10 = otters.score("red hum") - 10 * len({"red", "hum"} - set(unigrams))
    assert (text, total) == ("red hum", pytest.approx(acoustic + 0.1 * math.log(10) * log10, abs=1e-4))
