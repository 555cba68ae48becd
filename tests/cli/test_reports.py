"""What the commands print and draw."""

import csv
import re
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from helpers import write
from xopen import xopen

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


def every_command(group=cli):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield command
        if isinstance(command, click.Group):
            yield from every_command(command)


def test_help_has_whole_summaries_and_says_what_each_option_does(run):
    overview = run("--help").stdout + run("mix", "--help").stdout
    assert_fits(overview)
    for command in every_command():
        assert command.help.partition("\n")[0] + "\n" in overview
        for option in command.params:
            if isinstance(option, click.Option):
                assert len((option.help or "").partition("[default")[0].split()) >= 3, option.opts


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("trian", "train"), ("perplex", "perplexity"), ("WER", "wer"), ("mix modles", "models")],
)
def test_a_misspelt_command_gets_the_nearest(run, typed, meant):
    assert f"did you mean '{meant}'?" in run.fails(*typed.split(), status=2)


def test_reports_lead_with_their_answer(run, samples):
    text, lists, refs = (samples / name for name in ("cooking.txt", "nbest.jsonl", "references.txt"))
    for start, *command in (
        ("wrote m.fng (", "train", text, "-o", "m.fng"),
        ("wrote c (", "count", text, "-o", "c"),
        ("wrote p.fng (", "prune", "m.fng", "--size", 2000, "-o", "p.fng"),
        ("wrote m.arpa (", "convert", "m.fng", "m.arpa"),
        ("wrote x.fng (", "mix", "models", "m.fng", "p.fng", "--dev", text, "-o", "x.fng"),
        ("wrote best (", "rescore", "m.fng", lists, "-o", "best"),
        ("rescored WER", "rescore", "m.fng", lists, "--ref", refs),
        ("rescored WER", "tune", "m.fng", lists, "--ref", refs),
        ("WER", "wer", refs, "best"),
        ("perplexity", "perplexity", "m.fng", text),
        ("kept", "select", "m.fng", text),
    ):
        assert " ".join(run(*command).stdout.split()).startswith(start), command
    trained = run("train", text, "-o", "m.fng").stdout
    assert f"({Path('m.fng').stat().st_size / 1000:.0f} kB)" in trained
    assert "4,344" in trained and "order 3: D1 0." in trained and "kind" not in trained
    assert "kind" in run("info", "m.fng").stdout and "kind" in run.json("train", text, "-o", "m.fng")


def test_compare_shows_the_first_pass_and_draws_the_perplexity_without_oovs(run, samples, monkeypatch):
    from matplotlib.axes import Axes

    drawn, plot = [], Axes.plot
    monkeypatch.setattr(
        Axes, "plot", lambda self, x, y, **style: drawn.append(y[0]) or plot(self, x, y, **style)
    )
    texts = samples / "cooking.txt", samples / "weather.txt"
    lists = "--nbest", samples / "nbest.jsonl", "--ref", samples / "references.txt", "--lm-weight", 4
    command = "compare", *texts, "--orders", 2, "--smoothing", "katz,kneser-ney", *lists
    rows = run.json(*command, "--plot", "chart.svg")["results"]
    assert drawn[:2] == [row["perplexity_excluding_oov"] for row in rows]
    assert "first pass" in Path("chart.svg").read_text(encoding="utf-8")
    assert "first-pass WER  23.74%" in run(*command).stdout


def test_predict_completes_a_word_and_says_what_it_does_not_know(run, model, model_file):
    probs = dict(zip(model.vocab, model.distribution("add the").tolist(), strict=True))
    expected = sorted((word for word in probs if word.startswith("s")), key=probs.get, reverse=True)[:5]
    listed = run.json("predict", model_file, "add", "the", "--prefix", "s", "-k", 5)["predictions"]
    assert listed == [{"word": word, "prob": pytest.approx(probs[word])} for word in expected]
    assert "no word that starts with 'Zz'" in run("predict", model_file, "--prefix", "Zz").stderr
    assert "does not know 'The'" in (warning := run("predict", model_file, "add The").stderr)
    assert "it has 'the'" in warning
    assert not run("predict", model_file, "zzz add the").stderr  # a trigram does not see that far
    with pytest.raises(fg.OptionError, match="at the end of the context"):
        fg.train(["ab"], units="chars").predict("a", prefix="b")


@pytest.mark.parametrize("name", ["best.csv", "best.TSV", "best.csv.gz"])
def test_an_output_that_is_named_as_a_table_is_one(model, name):
    best = {"a,1": 'say "hi", then', 'b"': "", "c d": "é\\t"}
    fg.rescore(fg.NBest([[text] for text in best.values()], [[0]] * 3, list(best)), model, output=name)
    with xopen(name, "rt", encoding="utf-8") as file:
        rows = list(csv.reader(file, delimiter="," if "csv" in name else "\t"))
    assert rows == [["id", "text"], *map(list, best.items())]
    assert fg.wer(best, name).errors == 0


@pytest.mark.parametrize("name", ["best.json", "best.parquet", "best.srt"])
def test_another_misleading_name_gets_a_warning(run, samples, model_file, name):
    command = "rescore", model_file, samples / "nbest.jsonl", "-o", name
    assert "is written as kaldi" in run(*command).stderr
    assert not run(*command, "--output-format", "kaldi").stderr


def test_score_folds_case(run, model, model_file):
    assert float(run("score", model_file, "-", "--case", "lower", input="ADD Salt").stdout) == model.score(
        "add salt"
    )


def test_weights_for_lists_are_doubted_in_decoding(run, samples, model_file):
    refs = "--ref", samples / "references.txt", "--ignore-case"
    emissions = model_file, samples / "emissions.npz", "--labels", samples / "vocab.json", *refs
    run("tune", model_file, samples / "nbest.jsonl", *refs, "-o", "lists.json")
    assert "tune again with --labels" in run("decode", *emissions, "--params", "lists.json").stderr
    assert "tune again" not in run("decode", *emissions, "--lm-weight", 9).stderr


def test_tune_takes_the_units_that_decode_does(run, samples, cooking):
    fg.train([list(line.upper().replace(" ", "|")) for line in cooking], 4).save("labels.fng")
    given = "labels.fng", samples / "emissions.npz", "--labels", samples / "vocab.json", "--units", "labels"
    refs = "--ref", samples / "references.txt", "--ignore-case"
    tuned = run.json("tune", *given, *refs, "-o", "tuned.json")
    assert run.json("decode", *given, *refs, "--params", "tuned.json")["errors"] == tuned["errors"]
    assert tuned["errors"] < tuned["first_pass_errors"]


def test_pruning_names_its_phases(model, monkeypatch):
    phases, enter = [], progress.Phase.__enter__
    monkeypatch.setattr(progress.Phase, "__enter__", lambda self: phases.append(self) or enter(self))
    fg.prune(model, 1e-5)
    assert [phase.name.split()[0] for phase in phases] == [
        "unpacking",
        "sorting",
        "weighing",
        "finding",
        "packing",
    ]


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
    head, *rows = run("mix", "estimate", *streams, "--iterations").stdout.split("\n\n")[-1].splitlines()
    assert head.split() == ["iteration", "perplexity", "w(a)", "w(b)"]
    assert [float(row.split()[2]) for row in rows] == pytest.approx(
        [w[0] for w in fit["weight_history"]], abs=1e-5
    )


def test_a_colour_is_a_method_and_a_line_style_an_order():
    rows = [
        {"sentences": size, "smoothing": method, "order": order, "perplexity_excluding_oov": 50.0 + order}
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
