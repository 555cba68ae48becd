"""The same sentences, transcripts or lists give one result in every shape."""

import csv
import io
import json

import numpy as np
import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.files import input as files
from fastngram.records import open_records
from fastngram.text.options import TextOptions
from fastngram.text.sources import read_sentences

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning")
WORDS = [
    "red",
    "otters,",
    '"hum"',
    "it's",
    "é",
    "a;b",
    "x|y",
    "back\\slash",
    "1,000",
    "\U0001f9a6",
    "{",
    "text",
]
sentences = st.lists(st.sampled_from(WORDS), min_size=1, max_size=6).map(" ".join)


def delimited(separator, title="", case=str, quoting=csv.QUOTE_MINIMAL, step=1):
    def written(records):
        text, names = io.StringIO(), list(records[0])[::step]
        rows = [[*map(case, names)], *([record[name] for name in names] for record in records)]
        csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
        return title + text.getvalue()

    return written


def parquet(records):
    pyarrow, sink = pytest.importorskip("pyarrow"), io.BytesIO()
    pytest.importorskip("pyarrow.parquet").write_table(pyarrow.Table.from_pylist(records), sink)
    return sink.getvalue()


SHAPES = {
    "csv": delimited(","),
    "semicolons": delimited(";", case=str.upper, quoting=csv.QUOTE_ALL),
    "tsv": delimited("\t", step=-1),
    "bars": delimited("|", case=str.title),
    "title": delimited(",", title="My results\n\n"),
    "jsonl": lambda records: [json.dumps(record) for record in records],
    "raw jsonl": lambda records: [json.dumps(record, ensure_ascii=False) for record in records],
    "array": json.dumps,
    "indented": lambda records: json.dumps(records, indent=1),
    "parquet": parquet,
}


@pytest.mark.parametrize("shape", SHAPES)
@given(texts=st.lists(sentences, min_size=1, max_size=8), block_bytes=st.sampled_from([64, 1 << 20]))
def test_every_shape_gives_one_result(shape, texts, block_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "BLOCK_BYTES", block_bytes)
        path = write("data", SHAPES[shape]([{"id": f"u{n}", "text": text} for n, text in enumerate(texts)]))
        assert dict(fg.count(path).ngrams()) == dict(fg.count(texts).ngrams())
        heard = {f"u{n}": f"{text} more" for n, text in reversed(list(enumerate(texts)))}
        assert fg.wer(path, heard).insertions == fg.wer(path, heard).errors == len(texts)
        rows = [{"id": f"u{n // 3}", "text": text, "score": -n / 4} for n, text in enumerate(texts)]
        lists = fg.read_nbest(write("lists", SHAPES[shape](rows)))
    assert lists.ids == sorted({row["id"] for row in rows})
    assert [text for n in range(len(lists)) for text in lists.texts(n)] == texts
    assert lists.columns["total"].tolist() == [row["score"] for row in rows]


@given(
    st.lists(
        st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0")), min_size=1, max_size=4
    ),
    st.booleans(),
)
def test_the_json_scanner_agrees_with_the_json_module(texts, escaped):
    lines = [
        json.dumps({"meta": {"text": [1, "}"]}, "text": f"a {text}"}, ensure_ascii=escaped) for text in texts
    ]
    found = fg.count(write("data.jsonl", lines), 2, units="words")
    assert dict(found.ngrams()) == dict(fg.count([f"a {text}" for text in texts], 2).ngrams())


@pytest.mark.parametrize(
    "lines",
    [
        ["Well, it rained", "So, we stayed in", "Then, at 5, we left"],
        ["1,000 otters hum", "2,500 voles dig", "3,200 more came"],
        ["1984 was a year", "2001 was a film", "42 is an answer"],
        ["[music] plays", "{braces} too", "[laughter] yes"],
        ["the text, as written, is long", "and so is this one"],
        ["call, text, or email us", "we came, we saw, we won", "we came, we saw, we left"],
        ["red otters hum", "send a photo, text, or call", "we came, we saw, we won"],
        ["1984, he said", "2001, she said"],
    ],
)
def test_prose_with_commas_and_numbers_stays_prose(lines):
    assert dict(fg.count(write("text.txt", lines)).ngrams()) == dict(fg.count(lines).ngrams())


@pytest.mark.parametrize("memory", [None, "100M"])
def test_a_folder_may_mix_shapes(cooking, memory):
    write("corpus/1.txt", cooking[:50])
    write("corpus/more/2.jsonl", [json.dumps({"Sentence": line}) for line in cooking[50:]])
    write("corpus/.hidden", ["not this"])
    for units in ("words", "chars"):
        found, expected = fg.count("corpus", memory=memory, units=units), fg.count(cooking, units=units)
        assert dict(found.ngrams()) == dict(expected.ngrams())
    assert found["d t"] == sum(line.count("d t") for line in cooking) > 0


@pytest.mark.parametrize(
    ("library", "make"), [("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "table")]
)
def test_a_column_of_a_data_frame_is_sentences(model, cooking, library, make):
    table = getattr(pytest.importorskip(library), make)({"n": range(len(cooking)), "text": cooking})
    for source in (table, table["text"]):
        np.testing.assert_array_equal(model.score_batch(source), model.score_batch(cooking))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('id,text\n1,a\n2,b\n3,"c\n', "line 4: a quote mark"),
        ("id,text,note\n1,a\n2,b\n3,c,d\n", "line 2: .* 3 fields, but the record has 2"),
        ("review,mood\n" + "red otters hum,glad\n" * 3, "fields review, mood.*column="),
        ("File Name,Spoken Words\na1.wav,red otters\na2.wav,otters hum\n", "column="),
        ('{"text": ["red otters", "otters hum"]}', "several sentences"),
        ('{"text": [{"text": "red otters"}]}', "inside the field"),
        ("id,text\n1,a\n2,b\n3,c,d\n", "line 4: .* 2 fields, but the record has 3"),
        ('{"text": "a"}\n{"words": "b"}\n', "line 2: the record has no field 'text'"),
        ('{"text": "a"}\n{"text": null}\n', "line 2: the field 'text' is"),
        ('{"text": "a"}\n{"text": "b\n', "line 2: not valid JSON"),
        ('[{"text": "a"},\n{"text": "b"}\n', "truncated"),
    ],
)
def test_a_bad_record_is_named(text, complaint):
    with pytest.raises(fg.InputError, match=complaint):
        fg.count(write("data", text))


@pytest.mark.parametrize("line", ["{};{}", '"{}"\t"{}"', '"{}",{}', "{}\t{}E+00"])
def test_counts_that_a_spreadsheet_saved_are_counts(line):
    counts = fg.count(["red otters", "red hum"], 2)
    rows = [("<s>", 2), *((" ".join(words), count) for words, count in counts.ngrams())]
    again = fg.count(write("counts", [line.format(*row) for row in rows]))
    assert dict(again.ngrams()) == dict(counts.ngrams())


def test_fenced_records_are_refused():
    with pytest.raises(fg.InputError, match=r"line 1: .*Markdown fence"):
        fg.count(write("fenced", ["```csv", "id,text", "1,red otters", "```"]))


def test_a_separator_may_end_each_line():
    lists = fg.read_nbest(write("lists", ["u1\ta b\t-1\t", "u1\ta\t-2\t"]))
    assert lists.texts(0) == ["a b", "a"]


def sentences_of(source, **options):
    return read_sentences(source, TextOptions(**options)).to_list()


def test_a_quotation_may_span_records_of_a_tsv_file_that_quotes_nothing():
    texts = ['"Red otters hum', "otters hum", 'red hum"', '"Red," he said']
    path = write("data", ["path\tsentence\tvotes", *(f"{n}.mp3\t{text}\t2" for n, text in enumerate(texts))])
    assert sentences_of(path) == texts


@pytest.mark.parametrize(
    ("lines", "texts"),
    [
        (["u1,a b", "u2,c d", "u3,e, f", 'u4,"g,h"'], ["a b", "c d", "e, f", "g,h"]),
        (["u1, a b", "u2, c"], ["a b", "c"]),
        (["u1,well, a b", "u2,so, c"], ["well, a b", "so, c"]),
        (["wavs/é 1.wav|a b", "wavs/é 2.wav|c"], ["a b", "c"]),
    ],
)
def test_an_id_and_then_a_text_is_a_table(lines, texts):
    with pytest.warns(fg.FastNgramWarning, match="without a header"):
        assert sentences_of(write("data", lines)) == texts
    assert fg.wer("data", texts).errors == 0


@pytest.mark.parametrize(
    ("lines", "kind"),
    [
        (["red otters (s1_u1)", "hum (s1_u2)"], "trn"),
        (["u1 A 0.1 0.2 red", "u1 A 0.3 0.2 otters"], "CTM"),
        (["1", "00:00:01,000 --> 00:00:02,000", "red otters"], "subtitles"),
        (["red otters,glad", "otters hum,sad", "red hum,glad"], "could be a table"),
    ],
)
def test_ids_and_times_do_not_become_words_in_silence(lines, kind):
    with pytest.warns(fg.FastNgramWarning, match=kind):
        fg.count(write("data", lines))
    assert sentences_of("data", input_format="text") == lines


def test_the_text_may_follow_a_very_long_field():
    assert sentences_of(write("data", [json.dumps({"audio": [0.1] * 50_000, "text": "a b"})])) == ["a b"]


def test_kaldis_ids_are_dropped_from_a_list_too():
    assert sentences_of(["u1 a b"], input_format="kaldi") == ["a b"]


@pytest.mark.parametrize(
    ("library", "make"), [("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "table")]
)
def test_data_frames_of_transcripts_pair_up_by_id(library, make):
    make = getattr(pytest.importorskip(library), make)
    refs, hyps = make({"id": [1, 2], "text": ["a b", "c"]}), make({"id": [2, 1], "text": ["c", "a"]})
    assert (fg.wer(refs, hyps).errors, fg.wer(refs["text"], hyps["text"]).errors) == (1, 3)


def test_an_empty_text_keeps_its_row():
    refs, hyps = write("a.csv", ["text", "a b", '""', "c"]), write("b.csv", ["text", "a b", "c", '""'])
    assert fg.wer(refs, hyps).errors == 2


@pytest.mark.parametrize(
    ("header", "cure"), [("id,text,asr_output", "'hyp': 'asr_output'"), ("clip,text,speaker", "'id': 'clip'")]
)
def test_a_field_that_may_be_meant_is_named(header, cure):
    with pytest.warns(fg.FastNgramWarning, match=cure):
        fg.wer(["a b"], write("hyps.csv", [header, "u1,a b,c"]))


@pytest.mark.parametrize("lines", [["u1\t1\ta b", "u1\t2\ta"], ["u-1\ta b\t-1", "u-2\ta\t-2"]])
def test_ranks_are_neither_scores_nor_ids(lines):
    with pytest.raises(fg.InputError, match="rank"):
        fg.read_nbest(write("lists", lines))


@pytest.mark.parametrize("rows_in_group", [1, 700, 8192, 9000])
def test_parquet_gives_every_record_whatever_its_row_groups(tmp_path, rows_in_group):
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    texts = [f"w{number}" for number in range(20 if rows_in_group == 1 else 20_000)]
    parquet.write_table(pyarrow.table({"text": texts}), tmp_path / "a.parquet", row_group_size=rows_in_group)
    with files.Input(tmp_path / "a.parquet") as source:
        assert open_records(source).columns(["text"])[0].to_list() == texts
