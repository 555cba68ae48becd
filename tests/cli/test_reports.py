"""What the commands print and draw."""

import re
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from helpers import write

import fastngram as fg
from fastngram.base import progress
from fastngram.cli import charts
from fastngram.cli.group import COMMANDS, cli
from fastngram.cli.main import expand_wildcards
from fastngram.smoothing import METHODS


def assert_fits(text):
    assert text and max(map(len, text.splitlines())) <= 80, text


@pytest.mark.parametrize("command", [*COMMANDS, "mix estimate", "mix apply", "mix models"])
def test_help_fits_80_columns(run, command):
    assert_fits(run(*command.split(), "--help").stdout)


def test_help_groups_many_options(run):
    assert re.search(
        r"(?s)Smoothing:.*--delta.*Vocabulary:.*--vocab.*Running:.*--memory", run("train", "-h").stdout
    )


def test_reports_fit_80_columns_and_print_a_wer_alike(run, samples, model_file):
    text, lists, refs = (samples / name for name in ("cooking.txt", "nbest.jsonl", "references.txt"))
    assert_fits(run("train", text, "--order", 5, "--smoothing", "jelinek-mercer", "-o", "model.fng").stdout)
    run("train", text, "-o", "model.fng")
    rescoring = "--ref", refs, "--lm-weight", 4
    reports = [
        run("rescore", "model.fng", lists, *rescoring, "-o", "best").stdout,
        run("wer", refs, "best", "--alignments").stdout,
        run("compare", text, text, "--orders", 3, "--nbest", lists, *rescoring).stdout,
    ]
    for report in reports:
        assert_fits(report)
        assert f"{fg.wer(refs, 'best').wer:.2f}%" in report


def test_alignments_wrap_with_marks_under_their_words():
    words = [f"word{n}" for n in range(30)]
    files = write("ref", f"u1 {' '.join(words)}"), write("hyp", f"u1 {' '.join(words[:-1])} wrong")
    coloured = CliRunner().invoke(cli, ["wer", *map(str, files), "--alignments"], color=True).stdout
    assert click.style("wrong", fg="yellow") in coloured
    *_, heard, marks = click.unstyle(coloured).split("\n\n")[-2].splitlines()
    assert coloured.count("ref:") == 3 and marks.index("S") == heard.index("wrong")


def test_iterations_are_a_table(run):
    streams = write("a", ["0.5", "0.1", "0.4"]), write("b", ["0.1", "0.3", "0.1"])
    fit = run.json("mix", "estimate", *streams, "--iterations")
    head, *rows = run("mix", "estimate", *streams, "--iterations").stdout.split("\n\n")[0].splitlines()
    assert head.split() == ["iteration", "perplexity", "w(a)", "w(b)"]
    assert [float(row.split()[2]) for row in rows] == pytest.approx(
        [w[0] for w in fit["weight_history"]], abs=1e-5
    )


def test_a_colour_is_a_method_and_a_line_style_an_order():
    rows = [
        {"sentences": size, "smoothing": method, "order": order, "perplexity": 50.0 + order}
        for size in (10, 100)
        for method in METHODS[:3]
        for order in (1, 2, 3)
    ]
    charts.comparison("chart.svg", rows, "WER")
    styles = set(
        re.findall(
            r'clip-path="[^"]*" style="fill: none; (.*?)stroke: (#(?!b0b0b0)\w+)',
            Path("chart.svg").read_text(encoding="utf-8"),
        )
    )
    assert (len(styles), len({colour for _, colour in styles})) == (9, 3)


@pytest.mark.parametrize("memory", [None, "100M"])
def test_training_names_its_phases(samples, monkeypatch, memory):
    phases, enter = [], progress.Phase.__enter__
    monkeypatch.setattr(progress.Phase, "__enter__", lambda self: phases.append(self) or enter(self))
    fg.train_to_file(samples / "cooking.txt", "model.arpa", memory=memory)
    assert {"reading", "counting", "smoothing", "writing"} <= {phase.name.split()[0] for phase in phases}
    assert all(phase.done == phase.total for phase in phases)


def test_windows_expands_wildcards_but_no_home_folder():
    write("b.txt", ""), write("a.txt", "")
    assert expand_wildcards(["*.txt", "~SIL=0.1", "*.none"]) == ["a.txt", "b.txt", "~SIL=0.1", "*.none"]
