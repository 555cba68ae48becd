"""Best paths, N-best lists and oracles, against a list of all paths."""

import json
import random
from itertools import product
from pathlib import Path

import pytest
from helpers import zipf_text
from hypothesis import given
from hypothesis import strategies as st
from lattice_writers import WRITERS, htk, lattice_of

import fastngram as fg
from fastngram import reference
from fastngram.base import limits

TEXT = zipf_text(3, 60, words=6)
seeds = st.integers(0, 10**6)


def best_by_words(lattice, total):
    best = {}
    for text, acoustic, lm in reference.all_paths(*lattice):
        words = " ".join(word for word in text.split() if word != "sil")
        best[words] = max(best.get(words, -1e99), total(text, acoustic, lm))
    return dict(sorted(best.items(), key=lambda pair: -pair[1]))


def listed(lattices, models, paths, **options):
    fg.rescore(lattices, models, paths=paths, output="out.jsonl", transparent={"sil": 0.3}, **options)
    records = map(json.loads, Path("out.jsonl").read_text(encoding="utf-8").splitlines())
    return [{each["text"]: each["score"] for each in record["hypotheses"]} for record in records]


def assert_best(lattice, models, total, **options):
    expected, read = best_by_words(lattice, total), fg.read_lattices(htk({"u": lattice})[0])
    for paths in (1, 4, 10_000):
        (found,) = listed(read, models, paths, **options)
        assert list(found.values()) == pytest.approx(list(expected.values())[:paths], abs=1e-4)
        assert found == pytest.approx({text: expected[text] for text in found}, abs=1e-4)


@pytest.mark.parametrize(
    "method", ["kneser-ney", "witten-bell", "plus-delta", "mle", "stupid-backoff", "mixture"]
)
@given(seeds, st.integers(1, 4))
def test_the_best_sequences_are_those_of_all_paths(method, seed, order):
    def trained(library):
        if method != "mixture":
            return library.train(TEXT, order, method)
        parts = [library.train(TEXT[:30], order), library.train(TEXT[30:], 2, "witten-bell")]
        return library.Mixture(parts, [0.4, 0.6], bayesian=seed % 2 == 1)

    plain = trained(reference)

    def total(text, acoustic, lm):
        return reference.hypothesis_total(text, acoustic + 0.5 * lm, plain, 1.5, -0.3, {"sil": 0.3})

    assert_best(lattice_of(seed), trained(fg), total, lm_weight=1.5, word_penalty=-0.3, weights={"lm": 0.5})


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell"])
@pytest.mark.parametrize("min_count", [1, 2])
def test_frontiers_of_many_batches_lose_no_path(method, min_count):
    rng, model = random.Random(0), fg.train(zipf_text(3, 2000, words=8), 5, method, min_count=min_count)
    columns = [{word: -rng.random() for word in rng.sample(list(model.vocab)[3:], 5)} for _ in range(5)]
    links = [(n, n + 1, word, score, 0) for n, own in enumerate(columns) for word, score in own.items()]
    acoustic = list(map(sum, product(*(own.values() for own in columns))))
    expected = sorted(model.score_batch(product(*columns)) + acoustic, reverse=True)
    (found,) = listed(fg.read_lattices(htk({"u": (links, 0, 5)})[0]), model, 5000)
    assert list(found.values()) == pytest.approx(expected, abs=1e-4)


@given(seeds)
def test_several_models_in_words_and_characters_replace_an_old_one(seed):
    def spelled(text):
        return " ".join("▁".join(word for word in text.upper().split() if word != "SIL"))

    upper = [line.upper() for line in TEXT]
    models, old = [fg.train(upper, 3), fg.train(upper, 4, units="chars")], fg.train(TEXT[:9], 2)
    by_words, by_chars = reference.train(upper, 3), reference.train(list(map(spelled, TEXT)), 4)
    plain_old = reference.train(TEXT[:9], 2)

    def total(text, acoustic, lm):
        rest = lm - plain_old.score(text.replace("sil", ""))
        first = reference.hypothesis_total(text.upper(), rest, by_words, transparent={"SIL": 0.3})
        hidden = first - rest - by_words.score(text.upper().replace("SIL", ""))
        return acoustic + 2 * first + 0.5 * (rest + hidden + by_chars.score(spelled(text)))

    assert_best(lattice_of(seed), models, total, lm_weight=[2, 0.5], case="upper", replace=old)


@pytest.mark.parametrize("writer", WRITERS)
@given(st.lists(seeds, min_size=1, max_size=3))
def test_every_format_gives_one_result(model, writer, own_seeds):
    lattices = {f"u{n}": lattice_of(seed) for n, seed in enumerate(own_seeds)}
    paths, options = writer(lattices)
    found = listed(fg.stream_lattices(paths, **options), model, 10_000, lm_weight=0, weights={"lm": 2})
    for lists, lattice in zip(found, lattices.values(), strict=True):
        assert lists == pytest.approx(best_by_words(lattice, lambda _, a, lm: a + 2 * lm), abs=1e-4)


@given(seeds, st.lists(st.sampled_from("abcd"), max_size=6), st.booleans())
def test_the_report_has_the_first_pass_and_the_oracle(model, seed, ref, has_scales):
    lattice, spellings = lattice_of(seed), {"w0": [["a", "b"], []]}
    read = fg.read_lattices(htk({"u": lattice}, "lmscale=3 wdpenalty=-2.302585" if has_scales else "")[0])
    report = fg.rescore(read, model, refs={"u": ref}, filter=spellings, transparent={"sil": 1}).report
    paths = sorted(reference.all_paths(*lattice), key=lambda p: len(p[0].split()) - p[1] - 3 * p[2])
    errors = [
        reference.edit_distance(ref, text.replace("sil", "").split(), spellings) for text, _, _ in paths
    ]
    assert (report.oracle_errors, report.first_pass_errors) == (
        min(errors),
        errors[0] if has_scales else None,
    )


def test_tuning_reports_the_true_best_paths(run):
    lattices, model = {f"u{n}": lattice_of(n) for n in range(60)}, fg.train(TEXT, 3)
    read, refs = fg.read_lattices(htk(lattices)[0]), dict(zip(lattices, TEXT, strict=True))
    tuned = fg.tune(read, model, refs)
    again = fg.rescore(read, model, params=tuned.parameters, refs=refs, threads=1)
    assert (again.best, again.report) == (tuned.best, tuned.report)
    grid = [fg.rescore(read, model, w, p, refs=refs).report.errors for w in (0, 1, 5) for p in (-2, 0, 2, 9)]
    assert tuned.report.errors <= min(grid)


def test_lists_from_a_lattice_are_rescored_as_it_is(run, model_file):
    paths, _ = htk({f"u{n}": lattice_of(n, ("add", "the", "salt", None)) for n in range(9)})
    run("nbest", model_file, *paths, "-n", 1000, "-o", "lists.jsonl")
    options = "--lm-weight", 3, "--replace", model_file
    piped = run(
        "rescore", model_file, "-", *options, input=b"".join(Path(each).read_bytes() for each in paths)
    )
    assert run("rescore", model_file, "lists.jsonl", *options).stdout == piped.stdout
    assert run("rescore", model_file, "lattices", *options).stdout == piped.stdout


def test_parameters_remember_that_a_model_was_replaced(model):
    read = fg.read_lattices(htk({"u": lattice_of(1)})[0])
    fg.tune(read, model, ["a b"], replace=model).parameters.save("tuned.json")
    with pytest.raises(fg.OptionError, match="tuned with replace="):
        fg.rescore(read, model, params="tuned.json")
    with pytest.raises(fg.OptionError, match="no score column 'lm'"):
        fg.rescore(fg.NBest([["a"]], [[0]]), model, replace=model)


def test_equal_scores_do_not_slow_the_search(model):
    links = [(n, n + 1, word, 0, 0) for n in range(300) for word in "abc"]
    (found,) = listed(fg.read_lattices(htk({"u": (links, 0, 300)})[0]), model, 50, lm_weight=0)
    assert len(found) == 50


def test_a_lattice_that_expands_too_far_is_named(model, cooking, monkeypatch):
    words = sorted(set(" ".join(cooking[:20]).split()))
    links = [(n, n + 1, word, 0, 0) for n in range(4) for word in words]
    monkeypatch.setattr(limits, "MAX_EXPANSION", 500)
    with pytest.raises(fg.InputError, match="lattice dense expands past the limit"):
        fg.rescore(fg.read_lattices(htk({"dense": (links, 0, 4)})[0]), model)


def test_a_kenlm_file_is_searched_where_it_lies():
    folder = Path(__file__).parents[1] / "storage/kenlm_files"
    probing = fg.load(min(folder.glob("pruned*probing*")))
    words = [*list(probing.vocab)[3:9], "unseen"]
    read = fg.read_lattices(htk({f"u{n}": lattice_of(n, words) for n in range(20)})[0])
    for n, found in enumerate(listed(read, probing, 3)):
        expected = best_by_words(
            lattice_of(n, words), lambda text, acoustic, _: acoustic + probing.score(text)
        )
        assert list(found.values()) == pytest.approx(list(expected.values())[:3])


@pytest.mark.parametrize("order", [2, 3])
def test_words_that_recur_after_the_same_states_keep_their_scores(order):
    rng, model = random.Random(0), fg.train(zipf_text(3, 2000, words=8), order)
    words = list(model.vocab)[3:6]
    columns = [{word: -rng.random() for word in words} for _ in range(8)]
    links = [(n, n + 1, word, score, 0) for n, own in enumerate(columns) for word, score in own.items()]
    acoustic = list(map(sum, product(*(own.values() for own in columns))))
    expected = sorted(model.score_batch(product(*columns)) + acoustic, reverse=True)
    (found,) = listed(fg.read_lattices(htk({"u": (links, 0, 8)})[0]), model, 100)
    assert list(found.values()) == pytest.approx(expected[:100], abs=1e-4)
