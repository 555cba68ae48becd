"""Lattices that workers parse give the lattices, messages and errors of one thread."""

import io
import threading
import warnings
from pathlib import Path

import pytest
from helpers import write
from lattice_writers import htk, kaldi_text, lattice_of

import fastngram as fg
from fastngram.files import decisions
from fastngram.lattices import batches
from fastngram.records import shards
from fastngram.text.options import WordIdOptions

GOOD = "VERSION=1.0\nN=2 L=1\nI=0\nI=1\nJ=0 S=0 E=1 W=a a=-1\n"
ODD_FILES = {
    "a warning": GOOD.rstrip(),
    "an error": GOOD.replace("E=1", "E=7"),
    "a repeated id": GOOD.replace("N=2", "UTTERANCE=u1\nN=2"),
    "a lattice and then an error": GOOD + GOOD.replace("a=-1", "a=x"),
    "no lattice": "a log\n",
    "nothing": "",
    "damaged compression": b"\x1f\x8b damaged",
}


@pytest.fixture(autouse=True)
def tiny_batches(monkeypatch):
    monkeypatch.setattr(shards, "_GROUP_BYTES", 2_000)
    monkeypatch.setattr(batches, "BATCH_LINKS", 30)


def events(files, threads, skip_bad=False):
    """Return the lattices, warnings and error in the order of their arrival, and the readers' decisions."""
    seen = []
    with warnings.catch_warnings(), decisions.recorded([]):
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: seen.append(str(message))
        try:
            for graphs in batches.graphs_in_files(files, WordIdOptions(skip_bad=skip_bad)).run(threads):
                seen += [
                    (graph.id, graph.words.to_list(), graph.columns["acoustic"].tolist()) for graph in graphs
                ]
        except (fg.InputError, OSError) as error:
            seen.append(repr(error))
        return seen, list(decisions.so_far().items())


def many_files():
    return htk({f"u{n}": lattice_of(n) for n in range(20)})[0]


@pytest.mark.parametrize("skip_bad", [False, True])
@pytest.mark.parametrize("as_folder", [False, True])
@pytest.mark.parametrize("odd", ODD_FILES)
def test_threads_change_nothing(odd, as_folder, skip_bad):
    files = many_files()
    for n in (4, 5, 17):
        write(files[n], ODD_FILES[odd])
    given = "lattices" if as_folder else files
    assert events(given, 4, skip_bad) == events(given, 1, skip_bad)


def test_a_missing_file_fails_in_its_turn():
    files = many_files()
    files[9] = "missing"
    assert events(files, 4) == events(files, 1)


@pytest.mark.parametrize("skip_bad", [False, True])
@pytest.mark.parametrize("damage", [(b"k7", b"k3"), (b"k7 \n", b"k7 \nno arc at all here, or there\n")])
def test_threads_change_nothing_in_an_archive(damage, skip_bad):
    (archive,), _ = kaldi_text({f"k{n}": lattice_of(n) for n in range(20)})
    whole = events([archive], 1)
    write(archive, Path(archive).read_bytes().replace(*damage))
    assert events([archive], 4, skip_bad) == events([archive], 1, skip_bad) != whole


def test_workers_parse_files_and_archives(monkeypatch):
    parsers = set()
    parse_all = batches._parse_all

    def watched(*arguments):
        parsers.add(threading.current_thread())
        return parse_all(*arguments)

    monkeypatch.setattr(batches, "_parse_all", watched)
    (archive,), _ = kaldi_text({f"k{n}": lattice_of(n) for n in range(10)})
    files = [*many_files(), io.BytesIO(Path(archive).read_bytes())]
    assert len(fg.rescore(fg.stream_lattices(files), fg.train(["a"], 1, "mle"), threads=4).best) == 30
    assert parsers and threading.current_thread() not in parsers


def test_an_error_leaves_no_worker_behind():
    files = many_files()
    write(files[2], ODD_FILES["an error"])
    before = threading.active_count()
    with pytest.raises(fg.InputError, match="is no node") as kept_with_its_traceback:
        list(batches.graphs_in_files(files, WordIdOptions()).run(4))
    assert kept_with_its_traceback.tb
    assert threading.active_count() == before
