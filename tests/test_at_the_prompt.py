"""What a newcomer tries at Python's prompt: printing results, splitting lists, and making mistakes."""

import numpy as np
import pytest
from helpers import write

import fastngram as fg


@pytest.fixture
def lists(samples):
    return fg.read_nbest(samples / "nbest.jsonl")


def test_results_print_in_a_few_lines_with_the_answer_first(model, lists, samples, cooking):
    refs = samples / "references.txt"
    result = fg.rescore(lists, model, 4, refs=refs, confidences=True)
    for start, each in (
        (f"rescored WER {result.report.wer:.2f}%", result),
        (f"rescored WER {result.report.wer:.2f}%", result.report),
        ("rescored CER", fg.tune(lists, model, refs, cer=True)),
        ("WER 50.00% 1 error in 2 words", fg.wer(["a b"], ["a"], alignments=True)),
        ("perplexity", model.perplexity(cooking)),
        ("perplexity", fg.fit_weights([[0.1, 0.2], [0.3, 0.1]])),
        ("kept 447 of 447", fg.select(model, samples / "cooking.txt")),
    ):
        lines = repr(each).splitlines()
        assert " ".join(lines[0].split()).startswith(start)
        assert len(lines) <= 12 and max(map(len, lines)) <= 80


def contents(lists):
    bounds = zip(lists.offsets, lists.offsets[1:], strict=False)
    columns = [{name: list(lists.columns[name][a:b]) for name in lists.columns} for a, b in bounds]
    return [(lists.ids[n], lists.refs[n], lists.texts(n), columns[n]) for n in range(len(lists))]


@pytest.mark.parametrize("format", ["jsonl", "moses"])
@pytest.mark.parametrize(
    "index",
    [2, -1, np.int64(1), slice(1, 3), slice(None, None, -2), slice(0), [3, 0], np.array([True, False] * 2)],
    ids=str,
)
def test_lists_are_indexed_as_an_array_is(format, index):
    def read():  # anew, because looking at a sparse column makes it dense
        if format == "jsonl":
            return fg.NBest([["a"], ["b", "c"], ["d"], ["", "e"]], [[1], [2, 3], [4], [5, 6]], refs="wxyz")
        lines = [f"{n // 2} ||| word{n} ||| lm= -{n} rare_{n % 3}= 1 ||| -{n}" for n in range(8)]
        return fg.read_nbest(write("lists", lines))

    whole = contents(read())
    positions = np.atleast_1d(np.arange(4)[index])
    expected = [whole[position] for position in positions]
    assert contents(read()[index]) == expected
    assert contents(read()[[each[0] for each in expected]]) == expected
    assert [contents(one)[0] for one in read()] == whole


def test_lists_split_into_dev_and_test(model, lists, samples):
    refs = samples / "references.txt"
    whole = fg.rescore(lists, model, 4, refs=refs)
    parts = [
        fg.rescore(part, model, 4, refs=refs, allow_missing=True) for part in (lists[::2], list(lists)[1::2])
    ]
    assert parts[0].best | parts[1].best == whole.best
    assert sum(part.report.errors for part in parts) == whole.report.errors
    assert lists.ids[3] in lists and "other" not in lists
    assert lists[lists.ids[3]].texts(0) == lists.texts(3)
    for index, error in (
        (60, IndexError),
        ("other", KeyError),
        ([True], IndexError),
        ([1, 1], fg.InputError),
    ):
        with pytest.raises(error):
            lists[index]


def test_a_model_has_words_and_a_model_of_characters_a_space(model, cooking):
    assert "salt" in model and "zebra" not in model and " " not in model and 3 not in model
    trained = fg.train(cooking, 4, units="chars")
    trained.save("chars.arpa")
    for characters in (trained, fg.load("chars.arpa")):
        state, total = characters.begin(), 0
        for token in [*"add the salt", "</s>"]:
            log10, state, _, oov = characters.advance(state, token)
            total += log10
            assert token in characters and not oov
        assert total == pytest.approx(trained.score("add the salt"))
    assert trained.prob(" ", "add") == trained.prob("▁", "add")


@pytest.mark.parametrize(
    ("mistake", "error", "cure"),
    [
        ("fg.train(['a'], ordr=2)", fg.OptionError, "did you mean 'order'"),
        ("fg.train_to_file(['a'], 'm', smooting='katz')", fg.OptionError, "did you mean 'smoothing'"),
        ("fg.count_to_file(['a'], 'c', memry='1G')", TypeError, r"count_to_file\(\).*did you mean 'memory'"),
        ("model.perplexity(['a'], colum='x')", TypeError, r"perplexity\(\).*did you mean 'column'"),
        ("fg.rescore(lists, model, lm_wieght=1)", TypeError, "did you mean 'lm_weight'"),
        ("fg.tune(lists, model, ref=['a'])", TypeError, "did you mean 'refs'"),
        ("fg.tune(lists, model, beam=3)", TypeError, "give labels= too"),
        ("fg.tune({'u': [[0.5, 0.5]]}, model)", TypeError, "their labels="),
        ("model.score(['add the salt', 'stir'])", fg.InputError, "score_batch"),
        ("fg.Model('model.fng')", TypeError, r"fastngram\.load"),
        ("fg.prune('model.fng', 0)", TypeError, r"fastngram\.load"),
        ("fg.Counts('counts')", TypeError, r"fastngram\.count"),
        ("fg.Parameters('tuned.json')", fg.OptionError, r"Parameters\.load"),
        ("fg.wer('add the salt', 'add salt')", FileNotFoundError, "put them in a list"),
        ("fg.wer(['a'], 'long ' * 100)", FileNotFoundError, "put them in a list"),
        ("model.score_batch('salt')", FileNotFoundError, "put them in a list"),
        ("fg.rescore(lists, model, refs='a b')", FileNotFoundError, "put them in a list"),
        ("fg.tune(lists, model)", fg.InputError, "give them with refs=$"),
        ("fg.wer({'u': 'a', 'v': 'b'}, {'u': 'a'})", fg.InputError, "allow_missing=True scores"),
    ],
)
def test_mistakes_get_the_way_out(model, lists, mistake, error, cure):
    with pytest.raises(error, match=cure):
        eval(mistake, {"fg": fg, "model": model, "lists": lists})


def test_a_warning_names_the_line_of_the_caller():
    with pytest.warns(fg.FastNgramWarning) as caught:
        fg.train(["a b"])
    assert {warning.filename for warning in caught} == {__file__}
