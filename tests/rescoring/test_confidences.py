"""Posteriors against a list of all paths, the times of words, and the files that hold both."""

import json
import math
import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_warns, quietly, write, zipf_text
from hypothesis import given
from hypothesis import strategies as st
from lattice_writers import htk, kaldi_binary, kaldi_plain_binary, lattice_of

import fastngram as fg
from fastngram import reference
from fastngram.lattices.search import link_posteriors
from fastngram.rescoring.paths import _words_and_weights
from fastngram.rescoring.total import Total

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning", "ignore:.*(discounts|unknown)")

TEXT = zipf_text(3, 60, words=6)
seeds = st.integers(0, 10**6)


def links_of(lattice):
    """The public arrays as the reference takes them."""
    columns = (
        lattice.source,
        lattice.target,
        lattice.words,
        lattice.columns["acoustic"],
        lattice.columns["lm"],
    )
    links = [(s, t, word or None, a, lm) for s, t, word, a, lm in zip(*map(list, columns), strict=True)]
    return links, 0, lattice.target[-1]


def confidences(result, name="u"):
    return [word.confidence for word in result.words[name]]


def timed(source, model, **options):
    words = fg.rescore(source, model, 0, confidences=True, **options).words["u"]
    return [word[:3] for word in words]


# Lattices


@given(seeds)
def test_the_arrays_of_a_lattice_have_its_paths(seed):
    (lattice,) = fg.read_lattices(htk({"u": lattice_of(seed)})[0])
    found, expected = (sorted(reference.all_paths(*each)) for each in (links_of(lattice), lattice_of(seed)))
    assert [path.text for path in found] == [path.text for path in expected]
    assert np.array([path[1:] for path in found]) == pytest.approx(np.array([path[1:] for path in expected]))
    lattice.source[:] = lattice.columns["acoustic"][:] = 99
    assert lattice.source[0] == 0 and 99 not in lattice.columns["acoustic"]


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "mle"])
@given(seeds, st.integers(1, 4), st.sampled_from([0.05, 0.5, 3, 200]))
def test_posteriors_are_those_of_all_paths(method, seed, order, scale):
    model, plain = (library.train(TEXT, order, method) for library in (fg, reference))
    (lattice,) = fg.read_lattices(htk({"u": lattice_of(seed)})[0])
    options = {"lm_weight": 1.5, "word_penalty": -0.3, "weights": {"lm": 0.5}, "transparent": {"sil": 0.3}}

    def total(text, acoustic, lm):
        return reference.hypothesis_total(text, acoustic + 0.5 * lm, plain, 1.5, -0.3, {"sil": 0.3})

    links, start, end = links_of(lattice)
    expected = reference.link_posteriors(links, start, end, total, scale)
    ours, graph = Total.of([model], None, fg.Parameters(**options)), lattice._graph
    found = link_posteriors(graph, *_words_and_weights(graph, ours), ours.terms(graph.words), scale)
    assert found == pytest.approx(expected, abs=1e-5)

    result = fg.rescore(lattice, model, confidences=True, posterior_scale=scale, **options)
    shown = [(s, t, None if word == "sil" else word, a, lm) for s, t, word, a, lm in links]
    best = result.best["u"].split()
    assert [word.word for word in result.words["u"]] == best
    assert confidences(result) == pytest.approx(
        reference.lattice_confidences(shown, start, end, expected, best), abs=1e-4
    )


def test_a_long_recording_has_the_posteriors_of_its_slots(model):
    rng = np.random.default_rng(0)
    shares = rng.dirichlet([2, 1, 1], 3000)
    links = []
    for n, (first, second, third) in enumerate(np.log10(shares).tolist()):
        links += [(2 * n, 2 * n + 2, f"a{n}", first, 0), (2 * n, 2 * n + 2, f"b{n}", second, 0)]
        links += [(2 * n, 2 * n + 1, None, third, 0), (2 * n + 1, 2 * n + 2, f"c{n}", 0, 0)]
    result = fg.rescore(fg.read_lattices(htk({"u": (links, 0, 6000)})[0]), model, 0, confidences=True)
    assert confidences(result) == pytest.approx(shares.max(axis=1), abs=1e-6)


def test_paths_with_the_same_words_agree_wherever_their_nodes_are(model):
    same = [
        (0, 1, "add", -1, 0),
        (1, 2, None, 0, 0),
        (0, 3, None, -1, 0),
        (3, 2, "add", 0, 0),
        (2, 4, "the", 0, 0),
    ]
    result = fg.rescore(fg.read_lattices(htk({"u": (same, 0, 4)})[0]), model, confidences=True)
    assert confidences(result) == [1, 1]


def test_totals_that_overflow_are_refused(model):
    lattices = fg.read_lattices(htk({"u": lattice_of(3, ("add", "the"))})[0])
    with pytest.raises(fg.OptionError, match="too large to give posteriors"):
        fg.rescore(lattices, model, confidences=True, posterior_scale=1e308)


@pytest.mark.parametrize(
    ("options", "scale"),
    [({"lm_weight": 4}, 0.25), ({"lm_weight": 0.5}, 1), ({"lm_weight": 2, "weights": {"lm": 3}}, 0.2)],
)
def test_the_default_scale_undoes_the_lm_weights(model, options, scale):
    lattices = fg.read_lattices(htk({"u": lattice_of(3, ("add", "the", "salt"))})[0])
    usual, given, other = (
        fg.rescore(lattices, model, confidences=True, posterior_scale=each, **options).words
        for each in (None, scale, scale / 2)
    )
    assert usual == given != other


NODES = [
    "I=0 t=0.00 W=!SENT_START",
    "I=1 t=0.25 W=add",
    "I=2 t=0.5 W=!NULL",
    "I=3 t=0.75 W=salt",
    "I=4 t=1.5 W=</s>",
]
LINKS = [f"J={n} S={n} E={n + 1} a=-1" for n in range(4)]


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        ("# by HVite", [("add", 0, 0.25), ("salt", 0.5, 0.75)]),
        ("# Lattice generated by PocketSphinx", [("add", 0.25, 0.5), ("salt", 0.75, 1.5)]),
    ],
)
def test_a_nodes_time_is_its_words_end_but_for_pocketsphinx(model, comment, expected):
    (lattice,) = fg.read_lattices(write("u.slf", [comment, "VERSION=1.0", "N=5 L=4", *NODES, *LINKS]))
    assert timed(lattice, model) == timed(pickle.loads(pickle.dumps(lattice)), model) == expected
    assert lattice.times()[lattice.target[lattice.words == "salt"]] == [0.75]


def test_a_phrase_shares_its_time_and_a_transparent_word_keeps_its_own(model):
    lines = ["VERSION=1.0", "N=3 L=2", "I=0 t=1", "I=1 t=2", "I=2 t=5", "J=0 S=0 E=1 W=sil"]
    lattices = fg.read_lattices(write("u.slf", [*lines, 'J=1 S=1 E=2 W="add the salt"']))
    assert timed(lattices, model, transparent={"sil": 1}) == [("add", 2, 3), ("the", 3, 4), ("salt", 4, 5)]


def test_kaldis_times_are_its_frames(model):
    compact = [
        "u",
        "0 1 <eps> 0,0,1_1",
        "1 2 add 0,0,3_4_55",
        "2 3 <eps> 0,0,1",
        "3 4 salt 0,0,9",
        "4 0,0,1_1",
        "",
    ]
    lattices = fg.read_lattices(write("compact", compact))
    assert timed(lattices, model) == [("add", 0.02, 0.05), ("salt", 0.06, 0.07)]
    assert timed(lattices, model, frame_shift=0.03) == [("add", 0.06, 0.15), ("salt", 0.18, 0.21)]
    assert lattices[0].times(0.03)[-1] == pytest.approx(0.27)

    plain = [
        "u",
        "0 1 5 <eps> 0,0",
        "1 2 6 add 0,0",
        "2 3 6 <eps>",
        "3 4 0 salt 0,0",
        "4 5 7 <eps> 0,0",
        "5",
        "",
    ]
    assert timed(fg.read_lattices(write("plain", plain)), model) == [
        ("add", 0.01, 0.03),
        ("salt", 0.03, 0.04),
    ]

    chain = {"u": ([(0, 1, "add", 0, 0), (1, 2, None, 0, 0), (2, 3, "salt", 0, 0)], 0, 3)}
    paths, options = kaldi_binary(chain)
    assert timed(fg.read_lattices(paths, **options), model) == [("add", 0, 0.02), ("salt", 0.04, 0.06)]
    paths, options = kaldi_plain_binary(chain)
    assert timed(fg.read_lattices(paths, **options), model) == [("add", 0, 0.02), ("salt", 0.02, 0.03)]


def test_a_frame_shift_that_is_useless_or_unlikely_gets_a_warning(run, model_file):
    write("lat", ["u", *(f"{n} {n + 1} salt 0,0,{'_'.join('1' * 11)}" for n in range(12)), "12", ""])
    assert_warns(run("rescore", model_file, "lat", "-o", "a.ctm"), "faster than speech.*--frame-shift")
    quietly(run, "rescore", model_file, "lat", "-o", "a.ctm", "--frame-shift", 0.03)
    assert Path("a.ctm").read_text(encoding="utf-8").splitlines()[-1] == "u 1 3.630 0.330 salt 1.0000000"
    write("u.slf", ["VERSION=1.0", "N=5 L=4", *NODES, *LINKS])
    assert_warns(run("rescore", model_file, "u.slf", "-o", "a.ctm", "--frame-shift", 0.03), "was not used")
    assert "need --confidences" in run.fails("rescore", model_file, "lat", "--frame-shift", 0.03, status=2)


# Lists


@given(seeds, st.sampled_from([0.1, 1]), st.sampled_from([4, 40]))
def test_confidences_from_lists_are_those_of_the_twin(model, seed, scale, longest):
    rng = random.Random(seed)
    words = ["add", "the", "salt", "oil"]
    lists = [
        [" ".join(rng.choices(words, k=rng.randint(0, longest))) for _ in range(rng.randint(1, 6))]
        for _ in "uvw"
    ]
    scores = [[-rng.random() for _ in texts] for texts in lists]
    result = fg.rescore(fg.NBest(lists, scores, "uvw"), model, 0.1, confidences=True, posterior_scale=scale)
    for name, texts, own in zip("uvw", lists, scores, strict=True):
        totals = (own + 0.1 * model.score_batch(texts)).tolist()
        assert confidences(result, name) == pytest.approx(
            reference.list_confidences(texts, totals, scale), abs=1e-6
        )
        assert [word[:3] for word in result.words[name]] == [
            (w, None, None) for w in result.best[name].split()
        ]


@pytest.mark.parametrize(("scores", "expected"), [([0, -math.inf], 1), ([-math.inf, -math.inf], 0.5)])
def test_impossible_hypotheses_give_no_nan(model, scores, expected):
    result = fg.rescore(fg.NBest([["add the", "add salt"]], [scores], "u"), model, confidences=True)
    assert confidences(result) == [1, expected]


def test_srilms_second_format_has_times(model):
    entry = "{} ( st: {} et: {} g: 0 a: -5 )".format
    words = [("<s>", 0, 0.1), ("-pau-", 0.1, 0.2), ("add", 0.2, 0.5), ("ae", 0.2, 0.3), ("salt", 0.5, 0.9)]
    lines = ["NBestList2.0", "(-9) " + entry("oil", 0, 1).replace("-5", "-9999999"), "(-1)"]
    lines[-1] += "".join(f" {entry(*word)}" for word in words)
    lists = fg.read_nbest([write("t.nbest", lines[:2]), write("u.nbest", lines)])
    for each in (lists, pickle.loads(pickle.dumps(lists))):
        assert timed(each, model, transparent={"-pau-": 1}) == [("add", 0.2, 0.5), ("salt", 0.5, 0.9)]


def test_the_output_has_the_words_of_the_result(run, model, model_file, samples):
    result = fg.rescore(fg.read_nbest(samples / "nbest.jsonl"), model, 4, confidences=True)
    assert pickle.loads(pickle.dumps(result)) == result
    output = quietly(run, "rescore", model_file, samples / "nbest.jsonl", "--lm-weight", 4, "--confidences")
    for record in map(json.loads, output.splitlines()):
        first, *others = record["hypotheses"]
        assert [fg.Word(**word) for word in first["words"]] == result.words[record["id"]]
        assert not any("words" in other for other in others)
    assert fg.read_nbest(write("out.jsonl", output)).ids == list(result.words)


def test_what_cannot_hold_or_judge_confidences_says_so(run, model_file, samples):
    command = "rescore", model_file, samples / "nbest.jsonl"
    assert "a CTM needs times" in run.fails(*command, "-o", "best.ctm") and not Path("best.ctm").exists()
    assert_warns(run(*command, "--confidences", "-o", "best.txt"), "no place for confidences")
    assert "above 0" in run.fails(*command, "--confidences", "--posterior-scale", 0, status=2)
    pytest.importorskip("matplotlib")
    assert "references" in run(*command, "--plot", "a.png", status=2).stderr
    report = run.json(*command, "--ref", samples / "references.txt", "--plot", "a.svg")["calibration"]
    assert "share that are right" in Path("a.svg").read_text(encoding="utf-8")
    assert sum(words for _, _, words in report["bins"]) == report["words"] and report["auc"] > 0.6


# Emissions


def test_the_decoders_confidences_come_from_its_list_and_change_no_word(run, model, model_file, samples):
    emissions = dict(np.load(samples / "emissions.npz"))
    plain = fg.CTCDecoder(samples / "vocab.json", model, 2)
    decoder = fg.CTCDecoder(samples / "vocab.json", model, 2, confidences=True, frame_shift=0.04)
    transcripts = decoder.decode_batch(emissions)
    assert [each.text for each in transcripts] == [each.text for each in plain.decode_batch(emissions)]
    assert min(word.confidence for each in transcripts for word in each.words) < 0.6

    frames = next(iter(emissions.values()))
    stream = decoder.stream()
    stream.feed(frames)
    assert stream.finish() == decoder.decode(frames) == transcripts[0]
    assert plain.decode(frames).words[0].confidence is None
    for transcript in transcripts:
        texts, totals = zip(*transcript._one_best.totals_by_text().items(), strict=True)
        if totals[0] == max(totals):  # the wider search may find a better one
            expected = reference.list_confidences(texts, totals, 0.5)
            assert [word.confidence for word in transcript.words] == pytest.approx(expected, abs=1e-6)

    options = "--labels", samples / "vocab.json", "--lm-weight", 2, "--confidences", "--frame-shift", 0.04
    records = map(
        json.loads, run("decode", model_file, samples / "emissions.npz", *options).stdout.splitlines()
    )
    for record, transcript in zip(records, transcripts, strict=True):
        (only,) = record["hypotheses"]
        assert [fg.Word(**word) for word in only["words"]] == transcript.words
