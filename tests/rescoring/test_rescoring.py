"""Word errors, rescoring and tuning."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import corpora, write
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.rescoring.mert import Mert

tokens = st.lists(st.sampled_from("abcd"), max_size=7)
spellings = st.dictionaries(
    st.sampled_from("abc"), st.lists(st.lists(st.sampled_from("abcd"), max_size=3), min_size=1, max_size=3)
)
hypothesis_lists = st.lists(
    st.lists(
        st.tuples(st.lists(st.sampled_from("abcz~"), max_size=6).map(" ".join), st.integers(-9, 0)),
        min_size=1,
        max_size=5,
    ),
    min_size=1,
    max_size=6,
)


def as_nbest(lists, **more):
    return fg.NBest(
        [[text for text, _ in pairs] for pairs in lists],
        [[score for _, score in pairs] for pairs in lists],
        **more,
    )


@given(st.lists(st.tuples(tokens, tokens), min_size=1, max_size=20), spellings)
def test_word_errors_equal_the_reference(model, pairs, spelled):
    refs, hyps = zip(*pairs, strict=True)
    expected = sum(fg.reference.edit_distance(ref, hyp, spelled) for ref, hyp in pairs)
    result = fg.wer(refs, hyps, spelled, alignments=True)
    assert result.errors == result.substitutions + result.deletions + result.insertions == expected
    assert sum(a != b for alignment in result.alignments.values() for a, b in alignment) == expected
    assert [[a for a, _ in alignment if a] for alignment in result.alignments.values()] == list(refs)
    lists = fg.NBest([[hyp] for hyp in hyps], [[0]] * len(hyps))
    assert fg.rescore(lists, model, refs=refs, filter=spelled).report.oracle_errors == expected


@pytest.mark.parametrize(
    "arguments", [{"transparent": ["x"]}, {"weights": "lm=1"}, {"params": {"lm_weight": 1}}]
)
def test_arguments_of_the_wrong_type_are_named(model, arguments):
    with pytest.raises(TypeError, match=f"{next(iter(arguments))} must"):
        fg.rescore(as_nbest([[("a", 0)]]), model, **arguments)


def test_utterances_on_one_side_only_are_named(model):
    lists = as_nbest([[("a", 0)], [("b", 0)]], ids=["u1", "u2"])
    with pytest.raises(fg.InputError, match="no reference for u2; no lists for u3"):
        fg.rescore(lists, model, refs={"u1": "a", "u3": "c"})
    with pytest.warns(fg.FastNgramWarning, match=r"u2.*u3"):
        result = fg.rescore(lists, model, refs={"u1": "a", "u3": "c"}, allow_missing=True)
    assert (result.report.utterances, len(result.best)) == (1, 2)
    with pytest.raises(fg.InputError, match="3 references, but there are 2"):
        fg.rescore(lists, model, refs=["a", "b", "c"])


@given(corpora, hypothesis_lists, st.sampled_from(["mle", "witten-bell"]), st.floats(0, 5), st.floats(-2, 2))
def test_totals_equal_the_reference(corpus, lists, method, weight, penalty):
    model, reference = (library.train(corpus, 3, method) for library in (fg, fg.reference))
    settings = {"lm_weight": weight, "word_penalty": penalty, "transparent": {"~": 0.1}, "floor": 1e-7}
    fg.rescore(as_nbest(lists), model, output="ranked.jsonl", **settings)
    ranked = fg.read_nbest("ranked.jsonl")
    expected = [
        sorted((fg.reference.hypothesis_total(*pair, reference, **settings) for pair in pairs), reverse=True)
        for pairs in lists
    ]
    np.testing.assert_allclose(ranked.columns["total"], np.concatenate(expected), rtol=1e-9, atol=1e-9)
    best = fg.rescore(as_nbest(lists), model, **settings).best
    assert list(best.values()) == [ranked.texts(i)[0] for i in range(len(lists))]
    assert "~" not in "".join(best.values())


def test_a_transparent_word_of_probability_zero_gets_the_floor():
    model, reference = (library.train(["a b"], 2, "witten-bell") for library in (fg, fg.reference))
    settings = {"transparent": {"~": 0.0}, "floor": 1e-7}
    expected = model.score("a b") - 7
    fg.rescore(as_nbest([[("a ~ b", 0)]]), model, output="ranked.jsonl", **settings)
    assert fg.read_nbest("ranked.jsonl").columns["total"][0] == pytest.approx(expected)
    assert fg.reference.hypothesis_total("a ~ b", 0, reference, **settings) == pytest.approx(expected)


def test_a_tie_goes_to_the_earlier_hypothesis(model):
    assert fg.rescore(as_nbest([[("x", -2), ("zzz", -1), ("yyy", -1)]]), model).best == {"1": "zzz"}


def test_case_folds_what_the_model_sees_and_is_suggested(model):
    lists = as_nbest([[("SALT THE ADD", 0), ("ADD THE SALT", 0)]])
    with pytest.warns(fg.FastNgramWarning, match="case='lower'"):
        fg.rescore(lists, model)
    assert fg.rescore(lists, model, case="lower").best == {"1": "ADD THE SALT"}


def test_output_formats_keep_words_as_typed(model):
    text = '[noise] $x$ <unk> "é\\ \x01'
    for name, expected in (("a.txt", f"u1 {text}\nu2\n"), ("a.trn", f"{text} (u1)\n(u2)\n")):
        fg.rescore(as_nbest([[(text, 0)], [("", 0)]], ids=["u1", "u2"]), model, output=name)
        assert Path(name).read_bytes().decode() == expected
    fg.rescore(as_nbest([[(text, -np.inf)]], refs=["r"]), [model, model], [1, 2], output="a.jsonl")
    record = json.loads(Path("a.jsonl").read_bytes(), parse_constant=pytest.fail)
    assert (record["ref"], record["hypotheses"][0]["text"]) == ("r", text)
    assert record["hypotheses"][0]["scores"]["model_2"] == model.score(text)


@given(
    st.lists(
        st.lists(st.tuples(*[st.integers(-4, 4)] * 2, st.integers(0, 5)), min_size=1, max_size=6), min_size=1
    )
)
def test_the_line_search_equals_the_reference(lists):
    intercepts, slopes, errors = np.array([row for rows in lists for row in rows]).T.copy()
    mert = Mert(
        intercepts.astype(float),
        slopes[None].astype(float),
        errors.astype(np.int64),
        np.cumsum([0, *map(len, lists)], dtype=np.int64),
        is_score=np.ones(1, bool),
        given=np.zeros(1),
    )
    steps, counts = mert.errors_along(np.zeros(1), np.ones(1))
    grid = np.arange(-10, 10, 1 / 120) + 1e-4
    expected = [fg.reference.errors_along(lists, x) for x in grid]
    assert counts[steps.searchsorted(grid)].tolist() == expected
    assert mert.errors_at(mert.search_line(np.full(1, 1e-4), np.ones(1))) == min(expected)


def test_tuning_beats_a_grid_and_its_parameters_carry_over(run, samples, model, model_file):
    arguments = [model_file, samples / "nbest.jsonl", "--ref", samples / "references.txt"]
    tuned = run.json("tune", *arguments, "-o", "params.json", "--plot", "tuned.png")
    lists = fg.read_nbest(samples / "nbest.jsonl")
    grid = [
        fg.rescore(lists, model, *point, refs=arguments[-1]).report.errors
        for point in product(range(0, 20, 3), (-6, 0, 6))
    ]
    assert tuned["oracle_errors"] <= tuned["errors"] <= min(grid) < tuned["first_pass_errors"]
    assert run.json("rescore", *arguments, "--params", "params.json") == tuned
    low, high = tuned["change_interval"]
    assert low < tuned["wer"] - tuned["first_pass_wer"] < high < 0
    assert Path("tuned.png").read_bytes().startswith(b"\x89PNG")


def test_several_models_are_tuned_together(samples, cooking, weather):
    lists, refs = fg.read_nbest(samples / "nbest.jsonl"), samples / "references.txt"
    models = [fg.train(cooking), fg.Mixture([fg.train(weather)])]
    tuned = fg.tune(lists, models, refs)
    assert len(tuned.parameters.lm_weight) == 2
    assert fg.rescore(lists, models, params=tuned.parameters, refs=refs).report == tuned.report


def test_batches_come_out_in_order_on_any_number_of_threads(model, cooking):
    lists = fg.NBest([cooking[i % 400 : i % 400 + 10] for i in range(6000)], [[0.0] * 10] * 6000)
    for threads in (1, 4):
        fg.rescore(lists, model, output=f"best{threads}", threads=threads)
    assert Path("best1").read_text(encoding="utf-8") == Path("best4").read_text(encoding="utf-8")
    assert [line.split()[0] for line in Path("best4").read_text(encoding="utf-8").splitlines()] == lists.ids


def test_compare_counts_once_for_each_size(run, samples, cooking, monkeypatch):
    from fastngram.training.job import Job

    counted = []
    count = Job.counts
    monkeypatch.setattr(Job, "counts", lambda job: counted.append(1) or count(job))
    test = write("test", cooking[-40:])
    arguments = ["compare", samples / "cooking.txt", test, "--orders", "1", "3", "--sizes", "100,all"]
    arguments += [
        "--smoothing",
        "katz,stupid-backoff",
        "--nbest",
        samples / "nbest.jsonl",
        "--ref",
        samples / "references.txt",
    ]
    rows = run.json(*arguments, "--lm-weight", 4, "--plot", "compare.png")["results"]
    assert (len(rows), len(counted)) == (8, 2)
    model = fg.train(cooking[:100], 3, "katz")
    errors = fg.rescore(
        fg.read_nbest(samples / "nbest.jsonl"), model, 4, refs=samples / "references.txt"
    ).report.errors
    assert (rows[1]["perplexity"], rows[1]["errors"]) == (
        pytest.approx(model.perplexity(test).perplexity),
        errors,
    )
    assert rows[2]["perplexity"] is None
    table = run(*arguments).stdout
    assert table.count("%") == 9 and max(map(len, table.splitlines())) <= 80
