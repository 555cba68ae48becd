"""Lists that workers read in chunks are the lists of the whole file, with the same errors and warnings."""

import csv
import gzip
import io
import json
import random
import warnings
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.files import input as files
from fastngram.lists.formats import _file_per_utterance, table
from fastngram.records import parquet, shards
from fastngram.records.cells import Dialect, rows_if_whole
from fastngram.strings.spans import Spans

COUNT = 150
WORDS = ["add", "the", "salt", "crème", "stir"]


def lists_of(count=COUNT):
    rng = random.Random(1)
    return [
        (
            f"u{number}",
            [(" ".join(rng.choices(WORDS, k=4)), -rank - 0.5) for rank in range(rng.randint(2, 5))],
        )
        for number in range(count)
    ]


def as_jsonl(name, hypotheses):
    return [json.dumps({"id": name, "hypotheses": [{"text": t, "score": s} for t, s in hypotheses]})]


def as_indented_json(name, hypotheses):
    return json.dumps(json.loads(as_jsonl(name, hypotheses)[0]), indent=0).splitlines()


def as_moses(name, hypotheses):
    return [f"{name} ||| {text} ||| am: 1 ||| {score}" for text, score in hypotheses]


def as_fairseq(name, hypotheses):
    lines = [f"S-{name[1:]}\tsource"]
    for text, score in hypotheses:
        lines += [f"H-{name[1:]}\t{score}\t{text}", f"P-{name[1:]}\t-1 -1"]
    return lines


def as_csv(name, hypotheses):
    return [f'{name},"{text}",{score}' for text, score in hypotheses]


def as_json_table(name, hypotheses):
    return [json.dumps({"id": name, "text": text, "score": score}) for text, score in hypotheses]


WRITERS = [as_json_table, as_jsonl, as_indented_json, as_moses, as_fairseq, as_csv]


def lines_of(writer, lists):
    header = ["id,text,score"] if writer is as_csv else []
    return header + [line for name, hypotheses in lists for line in writer(name, hypotheses)]


def save(lines, form="plain"):
    text = "\n".join(lines)
    data = {
        "plain": (text + "\n").encode(),
        "windows": text.replace("\n", "\r\n").encode("utf-8-sig"),
        "utf-16": text.encode("utf-16"),
        "gzip": gzip.compress(text.encode(), compresslevel=0),
    }[form]
    Path("lists").write_bytes(data)
    return "lists"


def content(nbest):
    scores = iter(nbest.columns["total"].tolist())
    return [
        (name.removeprefix("u"), [(text, next(scores)) for text in nbest.texts(row)])
        for row, name in enumerate(nbest.ids)
    ]


def expected(lists):
    return [(name.removeprefix("u"), hypotheses) for name, hypotheses in lists]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 200)


@pytest.fixture(scope="module")
def model():
    return fg.train(["add the salt", "stir the crème"], order=2, smoothing="witten-bell")


@pytest.mark.parametrize("form", ["plain", "windows", "utf-16", "gzip"])
@pytest.mark.parametrize("writer", WRITERS)
def test_every_list_comes_whole_and_in_order(writer, form, monkeypatch):
    monkeypatch.setattr(table, "_lists", None)  # so that a table cannot fall back on one thread
    path = save(lines_of(writer, lists_of()), form)
    assert len(list(fg.stream_nbest(path))) > 5
    for threads in (1, 5):
        assert content(fg.read_nbest(path, threads=threads)) == expected(lists_of())


@pytest.mark.parametrize("writer", WRITERS)
def test_results_keep_their_bits_on_any_number_of_threads(writer, model):
    path = save(lines_of(writer, lists_of()))
    refs = dict.fromkeys(fg.read_nbest(path).ids, "add the salt")
    one, many = (fg.rescore(fg.stream_nbest(path), model, refs=refs, threads=threads) for threads in (1, 16))
    assert (one.best, one.log10_prob, one.report) == (many.best, many.log10_prob, many.report)
    in_memory = fg.rescore(fg.read_nbest(path), model, refs=refs)
    assert (one.best, one.report) == (in_memory.best, in_memory.report)


@pytest.mark.parametrize("form", ["plain", "windows", "gzip"])
@pytest.mark.parametrize("writer", [as_jsonl, as_json_table, as_moses, as_fairseq, as_csv])
def test_errors_name_the_first_bad_line(writer, form):
    lines = lines_of(writer, lists_of())
    with_scores = [row for row, line in enumerate(lines) if "-1.5" in line]
    bad_rows = with_scores[100::20]
    for row in bad_rows:
        lines[row] = lines[row].replace("-1.5", "oops")
    path = save(lines, form)
    with pytest.raises(fg.InputError, match=f"lists, line {bad_rows[0] + 1}:"):
        fg.read_nbest(path, threads=5)
    with pytest.warns(fg.FastNgramWarning, match=f"3 record.*lists, line {bad_rows[0] + 1}:"):
        kept = fg.read_nbest(path, threads=5, skip_bad=True)
    assert len(kept) == COUNT - 3 * (writer is as_jsonl)


@pytest.mark.parametrize("writer", [as_jsonl, as_moses, as_fairseq])
def test_an_id_that_returns_in_a_later_chunk_is_refused(writer):
    lists = lists_of()
    with pytest.raises(fg.InputError, match=r"utterance u?7 has more than one list"):
        fg.read_nbest(save(lines_of(writer, [*lists, lists[7]])), threads=5)


def test_the_scattered_rows_of_a_table_are_gathered():
    lists = lists_of()
    path = save(lines_of(as_csv, [*lists, ("u7", [("stir", -9.0)])]))
    lists[7][1].append(("stir", -9.0))
    assert content(fg.read_nbest(path, threads=5)) == expected(lists)


AWKWARD = [
    "add salt",
    'a "b"',
    "x\nv1,a,-1\nv2,b,-2\ny",
    '\n"',
    "a,b",
    "x,-1\nv1,a,-1\nv2,b,-2\nv3,y",
    "x,-1\nsome,a,-1\nother,b,-2\nmore words,y",
]


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return content(fg.read_nbest(path, threads=3)), [str(warning.message) for warning in caught]
        except fg.InputError as error:
            return str(error)


@given(st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=2), st.integers(20, 100), st.booleans())
def test_the_quote_marks_of_tsv_mean_in_chunks_what_they_do_in_one_pass(texts, place, quotes_properly):
    lines = lines_of(as_csv, lists_of(40))
    for number, text in enumerate(texts):
        cell = '"' + text.replace('"', '""') + '"' if quotes_properly else f'"{text}'
        lines.insert(place + 3 * number, f"{lines[place - 1 + 3 * number].split(',')[0]},{cell},-7")
    path = save([line.replace(",", "\t") for line in lines])
    in_chunks = outcome(path)
    with mock.patch.object(table, "_has_whole_lists_in_chunks", return_value=False):
        assert in_chunks == outcome(path)


@given(st.lists(st.sampled_from(AWKWARD), min_size=1))
def test_a_table_is_never_cut_inside_a_quoted_text(texts):
    lists = lists_of(40)
    for number, text in enumerate(texts[:30]):
        lists[10 + number][1][0] = (f"so {text} on", -0.5)
    file = io.StringIO()
    rows = [(name, *hypothesis) for name, hypotheses in lists for hypothesis in hypotheses]
    csv.writer(file, lineterminator="\n").writerows([("id", "text", "score"), *rows])
    assert content(fg.read_nbest(save(file.getvalue().split("\n")), threads=3)) == expected(lists)


def test_workers_read_a_folder_by_groups_of_files(monkeypatch):
    monkeypatch.setattr(_file_per_utterance, "_GROUP_BYTES", 500)
    lists = lists_of()
    Path("folder").mkdir()
    for name, hypotheses in lists:
        Path(f"folder/{name}").write_bytes("".join(f"{s} -1.5 4 {t}\n" for t, s in hypotheses).encode())
    Path("folder/u90").write_bytes(b"oops -1.5 1 add\n")
    Path("folder/u99").write_bytes(b"\xff\n")
    with pytest.raises(fg.InputError, match="u90, line 1"):
        fg.read_nbest("folder", threads=5)
    with pytest.warns(fg.FastNgramWarning, match="2 record.*u90, line 1"):
        read = fg.read_nbest("folder", threads=5, skip_bad=True)
    texts = {
        name: [text for text, _ in hypotheses] for name, hypotheses in lists if name not in ("u90", "u99")
    }
    assert {name: read.texts(row) for row, name in enumerate(read.ids)} == texts


@pytest.mark.parametrize("writer", [as_jsonl, as_moses, as_csv])
def test_workers_read_compressed_shards_by_file(writer, monkeypatch):
    monkeypatch.setattr(shards, "_GROUP_BYTES", 500)
    lists = lists_of()
    Path("shards").mkdir()
    for start in range(0, COUNT, 5):
        text = "\n".join(lines_of(writer, lists[start : start + 5])) + "\n"
        Path(f"shards/{start:03}.gz").write_bytes(gzip.compress(text.encode()))
    with mock.patch.object(shards, "_read_whole", wraps=shards._read_whole) as read_whole:
        assert content(fg.read_nbest("shards", threads=5)) == expected(lists)
    assert read_whole.call_count > 5

    for name in ("shards/050.gz", "shards/120.gz"):
        Path(name).write_bytes(
            gzip.compress(gzip.decompress(Path(name).read_bytes()).replace(b"-1.5", b"oops", 1))
        )
    with pytest.raises(fg.InputError, match=r"050.gz, line"):
        fg.read_nbest("shards", threads=5)
    with pytest.warns(fg.FastNgramWarning, match=r"2 record.*050.gz, line"):
        fg.read_nbest("shards", threads=5, skip_bad=True)


@pytest.mark.parametrize("row_group_size", [1, 7, 1000])
def test_parquet_is_cut_between_lists(row_group_size, monkeypatch):
    arrow, arrow_files = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    monkeypatch.setattr(parquet, "_BLOCK_RECORDS", 2)
    lists = [*lists_of(), ("long", [("add", -1.0)] * 700)]
    rows = [{"id": name, "text": text, "score": score} for name, each in lists for text, score in each]
    arrow_files.write_table(arrow.Table.from_pylist(rows), "lists", row_group_size=row_group_size)
    with mock.patch.object(table, "_lists", None):  # so that it cannot fall back on one thread
        assert content(fg.read_nbest("lists", threads=5)) == expected(lists)

    rows[300]["text"] = None
    arrow_files.write_table(arrow.Table.from_pylist(rows), "lists", row_group_size=row_group_size)
    with pytest.raises(fg.InputError, match="record 301 has no 'text'"):
        fg.read_nbest("lists", threads=5)


def test_lists_without_ids_are_numbered_across_chunks():
    lines = [json.dumps({"hypotheses": ["add salt", "at salt"]})] * COUNT
    assert fg.read_nbest(save(lines), threads=5).ids == [f"lists-{n}" for n in range(1, COUNT + 1)]


def test_a_stream_that_has_started_is_rescored_from_where_it_stands(model):
    stream = fg.stream_nbest(save(lines_of(as_jsonl, lists_of())))
    first = next(stream)
    assert [*first.ids, *fg.rescore(stream, model).best] == [name for name, _ in lists_of()]
    assert next(stream, None) is None


@given(st.lists(st.text(' a,"\té\r\n', max_size=5), min_size=1, unique=True), st.sampled_from(["csv", "tsv"]))
def test_a_table_of_the_1_best_reads_back(model, ids, format):
    texts = [name.strip() or "add" for name in ids]
    lists = fg.NBest([[text] for text in texts], [[0.0]] * len(ids), ids=ids)
    fg.rescore(lists, model, output=f"best.{format}")
    with open(f"best.{format}", encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, delimiter="," if format == "csv" else "\t"))
    assert rows[1:] == [[name, " ".join(text.split())] for name, text in zip(ids, texts, strict=True)]


def test_a_chunk_of_tsv_that_ends_inside_a_quoted_text_is_not_whole():
    dialect = Dialect("\t", skipped=0)
    assert len(rows_if_whole(Spans.from_lines(b'u1\t-1\t"add\nthe salt"\n'), dialect, 3)) == 1
    assert rows_if_whole(Spans.from_lines(b'u1\t-1\t"add\n'), dialect, 3) is None
