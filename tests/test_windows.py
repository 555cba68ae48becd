"""What differs on Windows, imitated. test_portable.py has its integers."""

import errno
import os
import platform
import shutil
from pathlib import Path

import mapped_as_on_windows
import pytest
from helpers import write

import fastngram as fg
from fastngram.cli import printing
from fastngram.cli.main import expand_wildcards

holds_mapped_files = pytest.mark.skipif(
    os.name != "nt" and not mapped_as_on_windows.MAPS.exists(), reason="mapped files can be replaced here"
)


def never_read():
    pytest.fail("the output was not checked first")
    yield


@holds_mapped_files
@pytest.mark.parametrize("kind", ["kneser-ney", "witten-bell", "mixture", "kenlm"])
def test_a_mapped_model_is_replaced_only_once_it_is_closed(model, cooking, probing_file, kind):
    if kind == "kenlm":
        shutil.copy(probing_file, "m.fng")
    elif kind == "mixture":
        fg.Mixture([model, model], [0.5, 0.5]).save("m.fng")
    else:
        fg.train(cooking, 3, kind).save("m.fng")
    with fg.load("m.fng") as mapped:
        mapped.score_batch(cooking)
        mapped.predict("add the")
        mapped.advance(mapped.begin(), "add")
        with pytest.raises(OSError, match=r"in use.*close\(\)"):
            fg.train_to_file(never_read(), "m.fng")
        with pytest.raises(OSError, match="in use"):
            mapped.save("m.fng")
    model.save("m.fng")
    assert fg.load("m.fng").score(cooking[0]) == model.score(cooking[0])
    assert repr(mapped) == "<Model: closed>"
    for use in (
        lambda: mapped.score("a"),
        lambda: mapped.order,
        lambda: fg.rescore(fg.NBest([["a"]], [[0]]), mapped),
    ):
        with pytest.raises(fg.FastNgramError, match="closed"):
            use()


@pytest.mark.parametrize("name", ["a[1].txt", "[a]1.txt", "a[!2].txt", "a[0-9].txt"])
def test_brackets_in_a_name_are_no_pattern(name):
    write("a1.txt", ["one"])
    assert expand_wildcards([name]) == [name]
    write(name, ["other"])
    assert expand_wildcards([name, name.replace("txt", "*"), "a?.txt"]) == [name, name, "a1.txt"]


@pytest.mark.parametrize(("system", "status"), [("Windows", 141), ("Linux", 1)])
def test_an_invalid_write_is_a_closed_pipe(run, model_file, monkeypatch, system, status):
    def write_to_closed_pipe(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(printing, "report", write_to_closed_pipe)
    monkeypatch.setattr("fastngram.cli.messages._discard_output", lambda: None)
    assert bool(run("info", model_file, "--json", status=status).stderr) == (status == 1)


@pytest.mark.parametrize("name", ["m.fng", "m.arpa", "m.arpa.gz"])
def test_a_read_only_output_is_refused_before_the_work(name):
    os.chmod(write(name, ["precious"]), 0o444)
    before = Path(name).read_bytes()
    with pytest.raises(OSError, match="read-only"):
        fg.train_to_file(never_read(), name)
    assert Path(name).read_bytes() == before
