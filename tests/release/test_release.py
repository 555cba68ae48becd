"""What a release offered keeps working, and what it wrote keeps opening. record.py made each folder."""

import gzip
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from record import PROBING, TEXT, contents, decoded_with, facts, other_objects, unpacked_probing_file
from surface import command_surface, python_surface

import fastngram as fg
from fastngram.loading import version1

RELEASES = [Path(__file__).with_name(name) for name in ("format-1", "format-2", "0.2.0")]
FORMAT_1, FORMAT_2, WITH_DECODER = RELEASES
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
since_format_2 = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)


def recorded(path):
    return json.loads(path.read_text(encoding="utf-8"))


def unpickled(path):
    return pickle.loads(gzip.decompress(path.read_bytes()))


# What a release passed on through `**`. Those keywords have since been named in the signatures.
READING = "input_format column units tokenizer encoding_errors skip_bad"
COUNTING = f"{READING} vocab_size vocab_min_count encoding unk threads memory temp_dir client"
SMOOTHING = "delta discount cutoff alpha dev"
PASSED_ON = {
    "reading": f"{READING} case",
    "decoding": "blank beam hotwords hotword_weight closed_vocabulary beam_threshold label_threshold",
    "fastngram.count_to_file": COUNTING,
    "fastngram.train": SMOOTHING,
    "fastngram.train_to_file": f"{COUNTING} {SMOOTHING}",
}


def assert_takes_the_same_calls(name, now, released):
    positional = [each for each in released if each[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional, name
    by_name = {each[0]: each for each in now}
    for parameter, kind, default in released:
        if kind == "VAR_KEYWORD" and parameter not in by_name:
            assert by_name.keys() >= set((PASSED_ON.get(parameter) or PASSED_ON[name]).split()), name
            continue
        assert parameter in by_name and by_name[parameter][2] == default, (name, parameter)
        assert by_name[parameter][1] in (kind, "POSITIONAL_OR_KEYWORD"), (name, parameter)
    added = by_name.keys() - {each[0] for each in released}
    assert all(by_name[each][2] is not None or by_name[each][1].startswith("VAR") for each in added), name


@each_release
def test_python_names_and_signatures(release):
    now = python_surface()
    for name, parameters in recorded(release / "python.json").items():
        assert name in now
        if parameters is not None:
            assert_takes_the_same_calls(name, now[name], parameters)


def test_tune_still_takes_the_decoders_keywords_that_it_never_used(model):
    arguments = {"refs": ["a"], "labels": ["", " ", "a"], "units": "words"}
    expected = fg.tune([np.eye(3)[[2]]], model, **arguments).parameters
    for unused in ("lm_weight", "word_penalty", "confidences", "posterior_scale", "frame_shift"):
        with pytest.warns(fg.FastNgramWarning, match=f"does not use {unused}="):
            assert fg.tune([np.eye(3)[[2]]], model, **arguments, **{unused: 1}).parameters == expected


def test_attributes_of_instances(model, model_file):
    for instance, names in (
        (model, "vocab order"),
        (fg.count(["a"]), "vocab order"),
        (fg.Mixture([model]), "vocab order models weights bayesian"),
        (fg.NBest([["a"]], [[0]]), "ids refs offsets columns"),
        (fg.compat.kenlm.Model(model_file), "order path"),
    ):
        assert all(hasattr(instance, name) for name in names.split()), instance
    assert isinstance(fg.Mixture([model]), fg.Model)


def assert_takes_the_same_values(where, now, released):
    assert now["values"] in (released["values"], -1) and now["repeats"] == released["repeats"], where
    assert released["required"] or not now["required"], where
    assert not now["choices"] or set(now["choices"]) >= set(released["choices"]), where


@each_release
def test_commands_and_flags(release):
    now = command_surface()
    for name, released in recorded(release / "commands.json").items():
        arguments, flags = now[name]["arguments"], now[name]["flags"]
        for pair in zip(arguments, released["arguments"], strict=True):
            assert_takes_the_same_values(name, *pair)
        for flag, old in released["flags"].items():
            assert_takes_the_same_values((name, flag), flags[flag], old)
        assert not any(flags[flag]["required"] for flag in flags.keys() - released["flags"].keys())


def assert_has_facts(model, expected):
    found = json.loads(json.dumps(facts(model)))
    np.testing.assert_allclose(found["log10"], expected["log10"], rtol=1e-12)
    assert found["info"].items() >= expected["info"].items()
    assert all(found[name] == expected[name] for name in ("vocab", "ngrams", "orders"))


@pytest.mark.parametrize(
    "path",
    [release / name for release in RELEASES for name in recorded(release / "models.json")],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_models_open_whole_and_can_be_saved_again(path):
    if path.name.startswith("pieces"):
        pytest.importorskip("sentencepiece")
    expected = recorded(path.with_name("models.json"))[path.name]
    model = unpickled(path) if "pickle" in path.name else fg.load(path, verify=True)
    assert_has_facts(model, expected)
    assert isinstance(model, fg.Mixture) == (expected["info"]["kind"] == "mixture")
    model.save("again.fng")
    assert_has_facts(fg.load("again.fng"), expected)
    assert_has_facts(pickle.loads(pickle.dumps(model)), expected)


def test_a_model_of_version_3_keeps_its_normalisation():
    pytest.importorskip("pyromark")
    folder = Path(__file__).with_name("format-3")
    expected = recorded(folder / "scores.json")
    for model in (fg.load(folder / "spoken.fng.gz", verify=True), unpickled(folder / "spoken.pickle.gz")):
        np.testing.assert_allclose(model.score_batch(list(expected)), list(expected.values()), rtol=1e-12)


def test_a_large_model_of_version_1_says_once_how_to_open_it_sooner(run, monkeypatch):
    monkeypatch.setattr(version1, "_SLOW_BYTES", 1000)
    assert run("info", FORMAT_1 / "bayesian.fng.gz").stderr.count("`fastngram convert") == 1
    assert not run("convert", FORMAT_1 / "bayesian.fng.gz", "new.fng").stderr + run("info", "new.fng").stderr


def unpickled_with_path(pickle_file, model_file):
    """Protocol 0 reads `\\u` in a string as an escape, so the backslashes of a Windows path are escaped."""
    path = str(model_file.resolve()).replace("\\", "\\u005c").encode("raw-unicode-escape")
    return pickle.loads(pickle_file.read_bytes().replace(model_file.name.encode(), path))


@pytest.mark.parametrize(
    "stem", [release / "mapped" for release in RELEASES] + [each / "mapped-mixture" for each in RELEASES[1:]]
)
def test_a_model_that_was_pickled_as_its_path(stem):
    model = unpickled_with_path(stem.with_suffix(".pickle"), stem.with_suffix(".fng"))
    assert isinstance(model, fg.Mixture) == ("mixture" in stem.name)
    assert model.score_batch(TEXT) == pytest.approx(fg.train(["the pot"], 2).score_batch(TEXT), rel=1e-14)


@since_format_2
def test_pickles_of_a_kenlm_probing_file(release):
    expected = fg.load(PROBING).score_batch(TEXT).tolist()
    mapped = unpickled_with_path(release / "mapped-probing.pickle", unpacked_probing_file())
    assert mapped.score_batch(TEXT).tolist() == expected
    assert unpickled(release / "probing.pickle.gz").score_batch(TEXT).tolist() == expected


def assert_holds(found, expected):
    """A later release may have added fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_holds(found[name], value)
    else:
        assert found == expected


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RELEASES[1:] for name in recorded(release / "objects.json")],
    ids=lambda value: getattr(value, "name", value),
)
def test_other_pickled_objects_open_whole(release, name):
    value = unpickled(release / "objects.pickle.gz")[name]
    expected = recorded(release / "objects.json")[name]
    if (
        name == "decoder"
    ):  # its look-ahead counted the words of hotwords twice, and so it pruned other alignments
        _, _, transcript = expected
        transcript[1] = pytest.approx(transcript[1], abs=0.005)
    for same in (value, pickle.loads(pickle.dumps(value))):
        assert_holds(contents(same), expected)


def our_modules_in(pickled):
    modules = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Spy(io.BytesIO(pickled)).load()
    return {module for module in modules if module.startswith("fastngram")}


def test_every_pickle_names_one_stable_module(model, model_file):
    probing = [fg.load(PROBING), fg.load(unpacked_probing_file())]
    mixture = fg.Mixture([fg.train(["a b"], 2, "witten-bell"), *probing])
    step = mixture.advance(mixture.begin(), "a")
    others = other_objects()
    assert our_modules_in(pickle.dumps(others.pop("state"))) == {"fastngram.compat.kenlm"}
    decoder = others.pop("pyctcdecode's decoder")
    assert our_modules_in(pickle.dumps(decoder)) == {"fastngram.compat.pyctcdecode"}
    for value in (model, fg.load(model_file), *probing, mixture, step, model.encode(["a"]), *others.values()):
        assert our_modules_in(pickle.dumps(value)) == {"fastngram.pickles"}, value


class OwnLists(fg.NBest):
    pass


def test_a_subclass_is_pickled_as_itself():
    assert type(pickle.loads(pickle.dumps(OwnLists([["a"]], [[0]])))) is OwnLists


def test_a_mixture_with_its_scores():
    expected = recorded(FORMAT_1 / "v1-scores.json")
    scores = fg.load(FORMAT_1 / "v1-mixture.fng.gz", verify=True).score_batch(list(expected))
    np.testing.assert_allclose(scores, list(expected.values()), rtol=1e-12)


@each_release
@pytest.mark.parametrize("format", ["srilm", "sections"])
def test_count_files(release, format):
    counts = fg.count(release / f"{format}.counts.gz")
    assert dict(counts.ngrams()) == dict(fg.count(release / "text.txt").ngrams())


@each_release
def test_the_weights_file(release, run):
    report = run.json("mix", "apply", *(release / name for name in ("weights.txt", "b.probs", "a.probs")))
    assert report["weights"] == pytest.approx({"a": 0.7155233330871784, "b": 0.28447666691282164})


@each_release
def test_parameters_files(release):
    assert fg.Parameters.load(release / "tuned.json") == fg.Parameters(7.97, 12.84)
    every_field = fg.Parameters(4, -0.5, {"lm": 1}, {"~SIL": 0.1}, "lower")
    assert fg.Parameters.load(FORMAT_1 / "v1-parameters.json") == every_field


def test_the_parameters_file_of_a_decoder():
    expected = recorded(WITH_DECODER / "decoded.json")
    expected["perplexity"] = pytest.approx(expected["perplexity"], rel=1e-9)
    del expected["change_interval"]  # it depends on NumPy's random numbers
    expected.update(oracle_wer=None, oracle_errors=None, oracle_words=None)  # they only repeated the result
    assert_holds(decoded_with(WITH_DECODER / "tuned-decoder.json"), expected)
