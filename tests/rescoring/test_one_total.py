"""Lists and lattices have one total, and one rule for ties."""

import json
import random
import warnings
from pathlib import Path

import pytest
from helpers import write, zipf_text
from hypothesis import given, settings
from hypothesis import strategies as st
from lattice_writers import htk

import fastngram as fg
from fastngram import reference

TEXT = zipf_text(3, 60, words=6)
WORDS = ("a", "b", "c", "A", "b,", "ab", "unseen", "strange", "sil", None)
CLOSED = Path(__file__).parents[1] / "cases/models/closed-a.arpa"
SCALES = "lmscale=2 wdpenalty=-2.302585092994046"  # which is -1 in log10


@pytest.fixture(scope="module")
def models():
    words = fg.train(TEXT, 3)
    return {
        "words": words,
        "zeros": fg.train(TEXT[:9], 2, "mle"),
        "closed": fg.load(CLOSED),
        "chars": fg.train(TEXT, 4, "witten-bell", units="chars"),
        "mixture": fg.Mixture([words, fg.train(TEXT[:20], 2, "witten-bell")], bayesian=True),
    }


def tying_lattice(rng, words=WORDS):
    """Its scores are small whole numbers, so that many paths tie."""
    size = rng.randint(2, 6)
    pairs = [(n, n + 1) for n in range(size - 1)]
    pairs += [sorted(rng.sample(range(size), 2)) for _ in range(rng.randint(0, 9))]
    rng.shuffle(pairs)
    links = [(a, b, rng.choice(words), a - b - rng.randint(0, 1), -rng.randint(0, 1)) for a, b in pairs]
    return links, 0, size - 1


def list_of_all_paths(lattices):
    paths = [reference.all_paths(*lattice) for lattice in lattices.values()]
    columns = {
        "acoustic": [[path.acoustic for path in each] for each in paths],
        "lm": [[path.lm for path in each] for each in paths],
        "total": [[path.acoustic + 2 * path.lm - len(path.text.split()) for path in each] for each in paths],
    }
    return fg.NBest([[path.text for path in each] for each in paths], columns, ids=list(lattices))


def random_options(rng, models):
    chosen = rng.sample(list(models.values()), rng.randint(1, 2))
    options = {
        "model": chosen,
        "lm_weight": [rng.choice([0, 0.5, 3]) for _ in chosen],
        "word_penalty": rng.choice([0, -1, 2.5]),
        "weights": rng.choice([None, {"lm": 1}, {"acoustic": 0}, {"acoustic": -0.5, "lm": 2}]),
        "transparent": rng.choice([None, {"sil": 1}, {"sil": 0.2}, {"sil": 0, "A": 0.5}]),
        "case": rng.choice([None, "lower", "upper"]),
        "floor": rng.choice([None, 1e-2]),
        "units": rng.choice([None, None, "chars"]),
        "replace": rng.choice([None, None, *models.values()]),
        "ignore_case": rng.random() < 0.3,
        "ignore_punctuation": rng.random() < 0.3,
        "cer": rng.random() < 0.3,
    }
    if not options["cer"] and rng.random() < 0.3:
        options["filter"] = {"ab": ["a b", ""], "unseen": ["c"]}
    return options


def ranked(source, **options):
    """Return each utterance's distinct word sequences with their totals, best first; and the report."""
    result = fg.rescore(source, output="ranked.jsonl", **options)
    lists = []
    for record in map(json.loads, Path("ranked.jsonl").read_bytes().splitlines()):
        totals = {}
        for hypothesis in record["hypotheses"]:
            totals.setdefault(hypothesis["text"], hypothesis["score"])
        lists.append(totals)
    return lists, result.report


@pytest.mark.filterwarnings("ignore::fastngram.FastNgramWarning")
@settings(max_examples=max(settings().max_examples * 8, 150))
@given(st.integers(0, 10**9))
def test_a_lattice_is_rescored_as_the_list_of_all_its_paths(models, seed):
    rng = random.Random(seed)
    lattices = {f"u{n}": tying_lattice(rng) for n in range(3)}
    ref_words = ("a", "b", "C", "ab", "{ a / b c / @ }")
    refs = {name: " ".join(rng.choices(ref_words, k=rng.randint(0, 4))) for name in lattices}
    options = random_options(rng, models) | {"refs": refs}
    expected, expected_report = ranked(list_of_all_paths(lattices), **options)
    read = fg.read_lattices(htk(lattices, SCALES)[0])
    for paths in (1, 3, 1000):
        found, report = ranked(read, paths=paths, **options)
        assert report == expected_report
        for totals, all_totals in zip(found, expected, strict=True):
            assert list(totals) == list(all_totals)[:paths]
            assert list(totals.values()) == pytest.approx(list(all_totals.values())[:paths], abs=1e-6)


def as_lattice_and_list(*alternatives):
    """Return a choice between (word, acoustic score) pairs, in both forms."""
    lattices = {"u": ([(0, 1, word, score, 0) for word, score in alternatives], 0, 1)}
    return fg.read_lattices(htk(lattices, SCALES)[0]), list_of_all_paths(lattices)


@pytest.mark.filterwarnings("ignore:most words")
def test_the_floor_decides_the_search(models):
    known = next(word for word in models["closed"].vocab if not word.startswith("<"))
    for source in as_lattice_and_list((known, -30), ("unseen", 0)):
        assert fg.rescore(source, models["closed"]).best == {"u": known}
        assert fg.rescore(source, models["closed"], floor=1e-10).best == {"u": "unseen"}
        assert fg.rescore(source, models["closed"], floor=1e-60).best == {"u": known}
    zeros = fg.train(["a", "b c"], 2, "mle")
    for source in as_lattice_and_list(("a", -15), ("c", 0)):
        assert fg.rescore(source, zeros).best == {"u": "c"}
        assert fg.rescore(source, zeros, floor=1e-20).best == {"u": "a"}
    for source in as_lattice_and_list(("a", -15), ("sil", 0)):
        assert fg.rescore(source, models["words"], transparent={"sil": 0}).best == {"u": ""}
        assert fg.rescore(source, models["words"], transparent={"sil": 0}, floor=1e-30).best == {"u": "a"}


@pytest.mark.parametrize(
    ("option", "word"), [("ignore_case", "AB"), ("cer", "ab"), ("ignore_punctuation", "ab!")]
)
def test_the_oracle_path_is_chosen_by_what_counts_as_an_error(model, option, word):
    ref = "a b" if option == "cer" else "ab"
    for source in as_lattice_and_list(("a", 0), (word, -1)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            assert fg.rescore(source, model, refs=[ref], **{option: True}).report.oracle_errors == 0


def test_tuning_searches_again_until_no_new_path_is_best():
    """At the first weights, the pools hold only short paths. The right one needs a bonus for words."""
    slots = 30
    links = [(n, n + 1, word, score, 0) for n in range(slots) for word, score in ((None, 0), ("a", -1 - n))]
    read = fg.read_lattices(htk({"u": (links, 0, slots)})[0])
    assert fg.tune(read, fg.train(TEXT, 1), [" ".join(["a"] * slots)]).report.errors == 0


@pytest.mark.parametrize("order", [("at", "add"), ("add", "at")])
def test_tuning_does_not_settle_on_a_tie_that_goes_wrong(model, order):
    for source in as_lattice_and_list(*((word, -1) for word in order)):
        for right in order:
            assert fg.tune(source, model, [right]).best == {"u": right}


@pytest.mark.parametrize("ref", ["a { b / @ } c d", "{ a b / a } c d", "a { b c d / c d / @ }"])
def test_each_rate_has_its_own_reference_words(ref):
    model = fg.train(["a c d"] * 3, 2, "witten-bell")
    texts = ["a b x d", "a c d"]
    lists = fg.NBest([texts], [[0, -1]])
    first, second = (fg.wer([ref], [text]) for text in texts)
    assert first.words != second.words
    for weight in (0, 5):
        report = fg.rescore(lists, model, weight, refs=[ref]).report
        assert (report.first_pass_wer, report.first_pass_words) == (first.wer, first.words)
        assert (report.oracle_wer, report.oracle_words) == (second.wer, second.words)
        assert report.change_interval == pytest.approx([report.wer - first.wer] * 2)


@pytest.mark.parametrize("old", ["closed", "zeros"])
def test_a_word_that_the_replaced_model_lacks_gets_no_bonus(models, old):
    known = next(word for word in models[old].vocab if not word.startswith("<"))
    new = fg.train([known] * 9 + ["zebra"], 1, "witten-bell")
    for source in as_lattice_and_list(("zebra", -20), (known, 0)):
        with pytest.warns(fg.FastNgramWarning, match="replace= lacks zebra;"):
            assert fg.rescore(source, new, replace=models[old]).best == {"u": known}


@pytest.mark.parametrize("old", ["words", "chars"])
def test_the_replaced_model_keeps_its_units(models, old):
    for name in ("chars", old):
        models[name].save(f"{name}.arpa")
    for source in as_lattice_and_list(("ab" if old == "chars" else "a", 0), ("b", -1)):
        expected, _ = ranked(source, model=models["chars"], replace=models[old], paths=2)
        from_arpa = {"model": fg.load("chars.arpa"), "replace": fg.load(f"{old}.arpa")}
        found, _ = ranked(source, units="chars", paths=2, **from_arpa)
        assert found[0] == pytest.approx(expected[0], abs=1e-4)


@pytest.mark.parametrize("names", [("chars", "words"), ("words", "chars"), ("chars", "mixture", "words")])
def test_each_model_has_a_perplexity_over_its_own_tokens(run, models, names):
    lists = write("lists.jsonl", [json.dumps({"id": "u", "hypotheses": [{"text": "a b c", "score": 0}]})])
    for name in names:
        models[name].save(f"{name}.fng")
    alone = [run.json("rescore", f"{name}.fng", lists) for name in names]
    more = [argument for name in names[1:] for argument in ("--model", f"{name}.fng")]
    together = run.json("rescore", f"{names[0]}.fng", lists, *more)
    assert together["perplexity"] == [each["perplexity"] for each in alone]
    assert together["model_tokens"] == [each["tokens"] for each in alone]
