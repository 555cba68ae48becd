"""Models that are read into memory, and when a command chooses that."""

import os
import shutil
import sys

import pytest
from helpers import write

import fastngram as fg
from fastngram.compat import kenlm
from fastngram.storage import huge_pages


@pytest.mark.parametrize("is_kenlm", [False, True])
def test_a_model_in_memory_needs_its_file_no_more(model_file, probing_file, cooking, is_kenlm):
    original = probing_file if is_kenlm else model_file
    shutil.copy(original, "m.bin")
    read = fg.load("m.bin", in_memory=True, verify=True)
    config = kenlm.Config(load_method=kenlm.LoadMethod.READ)
    compatible = kenlm.Model("m.bin", config)
    os.truncate("m.bin", 0)
    assert read.score_batch(cooking).tolist() == fg.load(original).score_batch(cooking).tolist()
    assert compatible.score(cooking[0]) == kenlm.Model(original).score(cooking[0])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked for huge pages")
def test_commands_read_a_model_only_for_enough_input(run, model_file, cooking, monkeypatch):
    text_of, load, loaded = huge_pages._text_of, fg.load, []
    monkeypatch.setattr(
        huge_pages, "_text_of", lambda path: "[always]" if "hugepage" in path else text_of(path)
    )
    monkeypatch.setattr(huge_pages, "_SMALLEST_MODEL", 0)
    monkeypatch.setattr(
        fg, "load", lambda *given, **options: loaded.append(options) or load(*given, **options)
    )

    def is_read(*arguments):
        run(*arguments)
        return loaded.pop()["in_memory"]

    short, long = write("short.txt", cooking[:1]), write("long.txt", cooking * 30)
    for command in ("score", "perplexity"):
        assert is_read(command, model_file, long)
        assert not is_read(command, model_file, short)
    write("folder/inner/long.txt", cooking * 30)
    assert is_read("perplexity", model_file, "folder")
    monkeypatch.setattr(huge_pages, "_free_memory", model_file.stat().st_size.__int__)
    assert not is_read("score", model_file, long)
