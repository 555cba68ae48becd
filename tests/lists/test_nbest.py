"""The readers of N-best lists."""

import gzip
import json
import math

import nbest_writers
import numpy as np
import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.base.columns import main_column
from fastngram.files import input as files


@pytest.fixture(scope="module")
def lists(samples):
    records = map(json.loads, (samples / "nbest.jsonl").read_text(encoding="utf-8").splitlines())
    return {record["id"]: [(h["text"], h["score"]) for h in record["hypotheses"]] for record in records}


@pytest.mark.parametrize("block_bytes", [300, 1 << 20])
@pytest.mark.parametrize("writer", nbest_writers.WRITERS)
def test_every_format_gives_the_same_lists_and_1_best(
    writer, block_bytes, lists, model, samples, monkeypatch
):
    expected = fg.rescore(fg.read_nbest(samples / "nbest.jsonl"), model, 4).best
    monkeypatch.setattr(files, "BLOCK_BYTES", block_bytes)
    paths, options = writer(lists)
    read = fg.read_nbest(paths, **options)
    assert [[text.strip() for text in read.texts(i)] for i in range(len(read))] == [
        [text for text, _ in pairs] for pairs in lists.values()
    ]
    np.testing.assert_allclose(
        read.columns[main_column(read.columns)], [score for pairs in lists.values() for _, score in pairs]
    )
    assert (
        fg.rescore(fg.stream_nbest(paths, **options), model, 4, refs=samples / "references.txt").best
        == expected
    )


@pytest.mark.parametrize("writer", [w for w in nbest_writers.WRITERS if w is not nbest_writers.srilm2])
def test_an_empty_hypothesis_is_kept(writer):
    paths, options = writer({"u1": [("", -1.0), ("a", -2.0)], "u2": [("b", -1.0), ("", -2.0)]})
    read = fg.read_nbest(paths, **options)
    assert [text.strip() for i in (0, 1) for text in read.texts(i)] == ["", "a", "b", ""]


def test_columns_are_named_and_weighted(model):
    lines = ["0 ||| a ||| lm: -9 TM0= -1 -5 ||| -1", "0|||b|||rare= 2 lm: -3 TM0= -2 -4|||-2 ||| 0-0"]
    read = fg.read_nbest(write("lists", lines))
    columns = {name: column.tolist() for name, column in read.columns.items()}
    assert columns == {"lm": [-9, -3], "TM0": [-1, -2], "TM0_2": [-5, -4], "rare": [0, 2], "total": [-1, -2]}
    assert [fg.rescore(read, model, 0, weights=weights).best["0"] for weights in ({}, {"lm": 0.5})] == [
        "a",
        "b",
    ]
    with pytest.raises(fg.OptionError, match="they have lm"):
        fg.rescore(read, model, weights={"other": 1})


words = st.text('ab é"\\{},:', max_size=6)
hypotheses = st.fixed_dictionaries({"score": st.floats(-1e9, 1e9) | st.integers(-9, 9), "text": words})


@given(
    st.lists(st.tuples(st.lists(hypotheses, min_size=1, max_size=3), st.none() | words), min_size=1),
    st.booleans(),
)
def test_the_json_scanner_equals_the_json_module(lists, compact):
    records = [
        {"id": f"u{i}", "hypotheses": each, **({} if ref is None else {"ref": ref})}
        for i, (each, ref) in enumerate(lists)
    ]
    for record in records:
        line = json.dumps(
            record, ensure_ascii=False, sort_keys=compact, separators=(",", ":") if compact else None
        )
        read = fg.read_nbest(write("lists", line))
        assert (read.ids, read.refs) == ([record["id"]], [record.get("ref")])
        assert list(zip(read.texts(0), read.columns["total"], strict=True)) == [
            (h["text"], h["score"]) for h in record["hypotheses"]
        ]


GOOD = '{"id": "u", "hypotheses": [{"text": "a", "score": -1}]}\n'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# header\na A=-1\nb\n", "line 3: expected words and then `A=SCORE`"),
        ("a A=-1\nb A=-1,5\n", "line 2: '-1,5' has a decimal comma"),
        ("-1 -2 1 a\n-1 b\n", "line 2: 'b' is not a number; expected an acoustic score"),
        ("NBestList1.0\n(-1) a\n-2 b\n", r"line 3: expected `\(SCORE\) words`"),
        ("NBestList2.0\n(-1) a ( st: 0 et: 1 g: 0 )\n", "line 2: expected .* for each word"),
        ("0 ||| a ||| lm: 1 ||| 1\n0 ||| b\n", "line 2: expected `id"),
        ("0 ||| a ||| lm: 1 ||| nan\n", "line 1: a value is NaN"),
        ("0 ||| a ||| ||| 1\n1 ||| a ||| ||| 1\n0 ||| b ||| ||| 1\n", "utterance 0 has more than one list"),
        (GOOD + GOOD[:30], "line 2: not valid JSON"),
        (GOOD + GOOD.replace("-1", '"x"'), "line 2: the score 'x' is not a number"),
        (GOOD + GOOD.replace("-1", "NaN"), "line 2: the score NaN"),
        (GOOD + GOOD.replace("text", "words"), "line 2: 'text' is missing"),
        (GOOD + '{"id": "v", "hypotheses": []}', "line 2: the list is empty"),
        (GOOD + GOOD.replace("-1", "null"), "line 2: the score null is not a number"),
        (GOOD + GOOD.replace("-1", '-1, "scores": {"acoustic": -5}'), "line 2: a hypothesis has the scores"),
        ('{"u": {"hyp2": {"text": "a", "score": 1}}}', "'hyp2' is neither a list nor like hyp_1"),
        (GOOD * 2, "utterance u has more than one list"),
        (GOOD + GOOD.replace(', "score": -1', ""), "line 2: 'score' is missing"),
        ("a b\t-1.5\n", "beam_size="),
        ("u-1 a b\nu-2 a\n", "need their text, acoustic costs"),
        ("just some words\n", "name one with format="),
        ("", "empty"),
        (gzip.compress(GOOD.encode(), mtime=0)[:-5], "cut short"),
    ],
)
def test_malformed_lists_are_refused(content, message):
    with pytest.raises(fg.InputError, match=f"^bad.*{message}"):
        fg.read_nbest(write("bad", content))


def test_tables_that_do_not_fit_together_are_refused():
    write("k/text", ["u-1 a", "u-2 b"])
    write("k/ac_cost", ["u-1 1"])
    with pytest.raises(fg.InputError, match="text, line 2: this hypothesis needs exactly one acoustic score"):
        fg.read_nbest("k")
    with pytest.raises(fg.InputError, match="3 rows are not a multiple"):
        fg.read_nbest(write("nemo", ["a\t-1"] * 3), beam_size=2)


@pytest.mark.parametrize(
    "arguments",
    [([["a"]], [[1, 2]]), ([[]], [[]]), ([["a"]], [[math.nan]]), ([["a"], ["b"]], [[1], [1]], ["x", "x"])],
)
def test_lists_from_python_are_checked(arguments):
    with pytest.raises(fg.InputError):
        fg.NBest(*arguments)


def test_kaldi_folders_must_number_their_words_alike():
    for name, word in (("a", "red"), ("b", "red"), ("c", "blue")):
        write(f"{name}/text", [f"{name}-1 1"])
        write(f"{name}/ac_cost", [f"{name}-1 2.5"])
        write(f"{name}/words.txt", ["<eps> 0", f"{word} 1"])
    assert fg.read_nbest(["a", "b"]).texts(1) == ["red"]
    assert fg.read_nbest(["a", "c"], words="c/words.txt").texts(0) == ["blue"]
    with pytest.raises(fg.InputError, match="numbers its words otherwise"):
        fg.read_nbest(["a", "c"])
