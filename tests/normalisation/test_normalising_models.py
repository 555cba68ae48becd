"""A model keeps its normalisation, and applies it to all that it scores."""

import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_warns, emissions_of, quietly, write
from hypothesis import given
from hypothesis import strategies as st
from raw_texts import raw_texts, step_names

import fastngram as fg
from fastngram.compat import kenlm
from fastngram.files import input as files

pytest.importorskip("pyromark")

RAW = ["Add 2 eggs. Don't stir!", "Turn on the **Wi-Fi**.", "Set it to 50%.", "Add the salt, then stir."]


@pytest.fixture(scope="module")
def spoken():
    return fg.train(RAW, 3, "witten-bell", normalize="spoken")


@pytest.fixture(scope="module")
def plain():
    return fg.train(fg.normalize(RAW), 3, "witten-bell")


@given(raw_texts, step_names, st.sampled_from(["words", "chars"]))
def test_it_scores_raw_text_as_a_plain_model_scores_the_normalised_text(texts, steps, units):
    model = fg.train([*RAW, *texts], 3, "witten-bell", normalize=steps, units=units)
    plain = fg.train(fg.normalize([*RAW, *texts], steps), 3, "witten-bell", units=units)
    texts = [*texts, RAW[0]]
    sentences = [fg.normalize([text], steps) or [""] for text in texts]
    expected = [plain.score_batch(each).sum() for each in sentences]
    np.testing.assert_allclose(model.score_batch(texts), expected)
    np.testing.assert_allclose([model.score(text) for text in texts], expected)
    np.testing.assert_allclose(model.score_batch(model.encode(texts)), expected)
    tokens = model.token_scores(texts)
    np.testing.assert_allclose(np.add.reduceat(tokens.log10, tokens.offsets[:-1]), expected)
    perplexity = vars(plain.perplexity(fg.normalize(texts, steps)))
    assert vars(model.perplexity(texts)) == pytest.approx(perplexity)
    assert vars(model.perplexity(model.encode(texts))) == pytest.approx(perplexity)


def test_a_file_is_scored_by_line_and_measured_as_a_document(run, spoken, plain):
    spoken.save("m.fng")
    write("text.txt", ["Add 2 eggs, then", "stir. Stir!", "", "***"])
    scores = [float(line) for line in quietly(run, "score", "m.fng", "text.txt").splitlines()]
    empty = plain.score("")
    assert scores == pytest.approx([plain.score("add two eggs then"), 2 * plain.score("stir"), empty, empty])
    expected = plain.perplexity(["add two eggs then stir", "stir"])
    assert run.json("perplexity", "m.fng", "text.txt")["log10_prob"] == pytest.approx(expected.log10_prob)


def test_given_steps_replace_the_models(spoken, plain):
    assert spoken.score_batch(RAW, normalize="none").tolist() == plain.score_batch(RAW).tolist()
    assert plain.score_batch(RAW, normalize="spoken").tolist() == spoken.score_batch(RAW).tolist()


def test_contexts_and_documents_are_normalised(spoken, plain):
    assert spoken.predict("Add 2") == plain.predict("add two")
    assert fg.count(RAW, 2, normalize="spoken")["Add 2"] == 1
    expected = plain.perplexities(["add two eggs\ndon't stir"])
    np.testing.assert_allclose(spoken.perplexities(RAW[:1]), expected)
    write("documents.jsonl", [json.dumps({"text": RAW[0]})])
    np.testing.assert_allclose(fg.select(spoken, "documents.jsonl").values, expected)
    np.testing.assert_allclose(fg.select(plain, "documents.jsonl", normalize="spoken").values, expected)


def version_of(path):
    return struct.unpack_from("<I", Path(path).read_bytes(), 8)[0]


@pytest.mark.parametrize(
    "changed",
    [
        lambda model: model,
        lambda model: pickle.loads(pickle.dumps(model)),
        lambda model: fg.prune(model, 0),
        lambda model: fg.edit(model, add=["pepper"]),
        lambda model: fg.Mixture([fg.train(["add the oil"], 2), model]),
        lambda model: fg.Mixture([fg.train(["add the oil"], 2), model]).merge(),
        lambda _: fg.train(pickle.loads(pickle.dumps(fg.count(RAW, normalize="spoken")))),
    ],
)
@pytest.mark.parametrize("quantize", [None, 8])
def test_the_normalisation_is_kept_in_a_new_format_version(spoken, changed, quantize):
    changed(spoken).save("m.fng", quantize=quantize)
    loaded = fg.load("m.fng")
    assert version_of("m.fng") == 3 and loaded.info()["normalize"] == "spoken"
    assert loaded.score("ADD 2 eggs!") == loaded.score_batch(["add two eggs"], normalize="none")[0]


def test_other_models_keep_the_old_version(plain):
    plain.save("m.fng")
    assert version_of("m.fng") == 2


@pytest.mark.parametrize("steps", ["spoken", "numbers,punctuation,lower"])
def test_shards_give_the_same_model(steps, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 500)
    path = write("raw.md", ["A sentence that is", "wrapped. Add 2 eggs.", ""] * 200)
    whole, sharded = (fg.train(path, normalize=steps, memory=memory) for memory in (None, "300M"))
    assert dict(whole.ngrams()) == pytest.approx(dict(sharded.ngrams()))
    assert sharded.info()["normalize"] == steps


@pytest.mark.parametrize("output", ["m.arpa", "G.fst"])
def test_other_formats_say_that_it_is_lost(run, spoken, output):
    spoken.save("m.fng")
    assert_warns(run("convert", "m.fng", output), r"normalisation \(spoken\), so that is lost")
    assert_warns(run("train", write("raw.txt", RAW), "--normalize", "lower", "-o", output), "is lost")


def test_kenlms_interface_says_that_it_does_not_normalise(spoken):
    spoken.save("m.fng")
    with pytest.warns(fg.FastNgramWarning, match="take words as they are"):
        kenlm.Model("m.fng")


@pytest.mark.parametrize("other", [{"normalize": "lower"}, {"normalize": "spoken", "language": "de"}])
def test_a_mixture_refuses_two_normalisations(spoken, other):
    with pytest.raises(fg.OptionError, match="cannot be mixed"):
        fg.Mixture([spoken, fg.train(RAW, 2, **other)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (str.upper, "differ in case.*train model 1 with --normalize spoken,upper"),
        (lambda line: line[::-1], "share few words"),
    ],
)
def test_mixing_warns_of_models_that_do_not_fit(run, cooking, weather, change, message):
    fg.train(cooking, 2).save("a.fng")
    fg.train(weather, 2).save("b.fng")
    quietly(run, "mix", "models", "a.fng", "b.fng", "--weights", "0.5,0.5", "-o", "m.fng")
    fg.train(list(map(change, weather)), 2).save("b.fng")
    assert_warns(run("mix", "models", "a.fng", "b.fng", "--weights", "0.5,0.5", "-o", "m.fng"), message)


def test_mixing_normalises_its_dev_text(run, spoken, plain):
    spoken.save("a.fng")
    plain.save("b.fng")
    report = run.json("mix", "models", "b.fng", "a.fng", "--dev", write("dev.txt", RAW), "-o", "m.fng")
    assert report["perplexity"] == pytest.approx(spoken.perplexity(RAW).perplexity)


@pytest.mark.parametrize("options", [[], ["--memory", "300M"], ["--vocab-size", "2"]])
def test_training_warns_of_raw_text(run, options):
    write("raw.txt", ["Add the salt, then stir.", "Stir the “soup” well now"])
    assert_warns(
        run("train", "raw.txt", "-o", "m.fng", *options), "30% of the words carry.*--normalize spoken"
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (RAW, ["--normalize", "none"]),
        (RAW, ["--normalize", "lower"]),
        (RAW, ["--units", "chars"]),
        (["Mr. Smith , of the U.S. , left .", "He said &quot; no &quot; ..."], []),
        (["uh- [noise] i b. m. <unk> (%hesitation) 'em goin' it's well-known 3.5"], []),
    ],
)
def test_training_is_silent_on_text_that_is_meant(run, text, options):
    quietly(run, "train", write("text.txt", text), "-o", "m.fng", "--input-format", "text", *options)


def test_hypotheses_are_normalised_and_keep_their_spelling(spoken, plain):
    lists = fg.NBest([["At 2 eggs. Don't stir!", "Add 2 eggs. Don't stir!"]], [[0, 0]], ids=["u1"])
    expected = plain.score_batch(["at two eggs don't stir", "add two eggs don't stir"]).sum()  # never split
    for result in (fg.rescore(lists, spoken), fg.rescore(lists, plain, normalize="spoken")):
        assert result.best == {"u1": "Add 2 eggs. Don't stir!"}
        assert result.log10_prob == pytest.approx(expected)
    seen = []
    fg.rescore(lists, lambda sentences: seen.extend(sentences) or [0, 0], normalize="spoken")
    assert seen == ["at two eggs don't stir", "add two eggs don't stir"]


def test_given_steps_also_count_the_errors_and_are_saved(plain):
    lists = fg.NBest([["At 2 eggs.", "Add 2 eggs."]], [[0, -0.1]], ids=["u1"])
    refs = {"u1": "ADD TWO EGGS"}
    tuned = fg.tune(lists, plain, refs=refs, normalize="spoken")
    assert (tuned.report.first_pass_errors, tuned.report.errors) == (1, 0)
    tuned.parameters.save("tuned.json")
    assert fg.rescore(lists, plain, refs=refs, params="tuned.json").report.errors == 0


def test_wer_normalises_both_sides(run):
    write("ref.txt", ["u1 Set it to 50%. Now!", "u2 42.", "u3 the { Wi-Fi / net } is on"])
    write("hyp.txt", ["u1 SET IT TO FIFTY PERCENT NOW", "u2 forty-three", "u3 The wi fi is on."])
    report = run.json("wer", "ref.txt", "hyp.txt", "--normalize", "spoken")
    assert (report["errors"], report["words"]) == (1, 13)


@pytest.mark.parametrize("units", ["words", "chars"])
def test_the_words_of_a_lattice_are_normalised(units):
    model = fg.train(RAW, 5, "witten-bell", normalize="spoken", units=units)
    arcs = [
        "0 1 Set 0,0,",
        "1 2 it 0,0,",
        "2 3 , 0,0,",
        "3 4 to 0,0,",
        "4 5 60% 0,0,",
        "4 5 50%. 0,1,",
        "5 0,0,",
    ]
    lattices = fg.read_lattices(write("lat.txt", ["u1 ", *arcs, ""]))
    assert fg.rescore(lattices, model, 5).best == {"u1": "Set it , to 50%."}


LABELS = ["", *" ADEFGHINORSTUW',.-\u2019"]


@pytest.mark.parametrize("units", ["words", "chars"])
@given(
    st.lists(
        st.sampled_from(["ADD", "DON", "T", "STIR", "WI", "FI", *"  '',.-\u2019"]), min_size=1, max_size=8
    ).map("".join)
)
def test_the_decoder_scores_what_a_model_sees_and_writes_the_labels(units, text):
    model = fg.train(RAW, 3, "witten-bell", normalize="spoken", units=units)
    frames = 10 * emissions_of(text, LABELS, 0, noise=0)
    lists = fg.CTCDecoder(LABELS, model).nbest([frames], 1)
    assert lists.texts(0) == [" ".join(text.split())]
    (seen,) = fg.normalize([text], "punctuation,lower") or [""]
    oovs = [word for word in seen.split() if units == "words" and word not in model]
    expected = model.score_batch([seen], normalize="none")[0] - sum(2 + len(word) for word in oovs)
    assert lists.columns["lm"][0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.filterwarnings("error")
def test_hotwords_are_normalised(spoken):
    labels = ["", *" ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    frames = emissions_of("WI FI FIFTY PERCENT", labels, 0, noise=0)
    lists = fg.CTCDecoder(labels, spoken, hotwords=["Wi-Fi", "50%"]).nbest([frames], 1)
    assert lists.columns["hotwords"].tolist() == [4]


def test_labels_with_digits_get_a_warning(spoken):
    with pytest.warns(fg.FastNgramWarning, match="labels have digits"):
        fg.CTCDecoder(["", *" abcdefghijklmnopqrstuvwxyz12"], spoken)
