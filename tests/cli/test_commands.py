"""The command line: its conventions, and how it fails."""

import errno
import json
import os
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import write, zipf_text

import fastngram as fg
from fastngram import crosschecking
from fastngram.cli.group import COMMANDS
from fastngram.em import likelihood
from fastngram.models import batches
from fastngram.smoothing import METHODS
from fastngram.text.condensed import Condensed

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def heed_signals():
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def test_the_demo_lowers_the_wer_with_commands_that_can_be_repeated(run, samples, monkeypatch):
    output = run("demo", "--keep", "files").stdout
    before, after = (
        float(re.search(rf"{name} WER +([\d.]+)%", output)[1]) for name in ("first-pass", "rescored")
    )
    assert after < before
    monkeypatch.chdir("files")
    commands = re.findall(r"^\$ fastngram (.*)", output, re.MULTILINE)
    assert len(commands) >= 3 and all(run(*command.split()).stdout in output for command in commands)
    assert sum(path.stat().st_size for path in samples.glob("*.*")) < 300_000


@pytest.mark.parametrize("command", ["", *COMMANDS, "mix estimate", "mix apply", "mix models"])
def test_each_help_has_an_example(run, command):
    assert re.search(rf"Example:\s+.*fastngram {command}", run(*command.split(), "--help").stdout)


def test_score_prints_a_line_for_each_line(run, model, model_file):
    lines = ["add the salt", "", "zzz"]
    printed = run("score", model_file, "-", input="\n".join(lines)).stdout
    assert list(map(float, printed.split())) == model.score_batch(lines).tolist()


def test_a_model_can_go_through_a_pipe(run, model, samples):
    trained = run("train", samples / "cooking.txt", samples / "weather.txt", "-o", "-")
    assert "kneser-ney" in trained.stderr
    assert float(run("score", "-", write("text", "add"), input=trained.stdout_bytes).stdout) == model.score(
        "add"
    )


@pytest.mark.parametrize("method", METHODS)
def test_crosscheck_passes_for_every_method(run, samples, method):
    assert run.json(
        "crosscheck",
        samples / "cooking.txt",
        samples / "weather.txt",
        "--smoothing",
        method,
        "--min-count",
        1,
        1,
        2,
    )["ok"]


def test_crosscheck_fails_when_the_two_differ(run, samples, monkeypatch):
    methods = fg.reference.training.METHODS
    monkeypatch.setitem(methods, "witten-bell", methods["absolute"])
    assert (
        "largest difference"
        in run("crosscheck", *[samples / "cooking.txt"] * 2, "--smoothing", "witten-bell", status=1).stdout
    )


def skewed(function, change):
    return lambda *arguments, **options: change(function(*arguments, **options))


BREAKS = {
    "counts": (fg.Counts, "ngrams", lambda ngrams: list(ngrams)[1:]),
    "token_scores": (batches, "token_scores", lambda scores: scores._replace(log10=scores.log10 - 1e-3)),
    "score_batch": (Condensed, "sums", lambda sums: sums[::-1]),
    "score": (fg.Model, "score", lambda score: score - 0.01),
    "advance": (fg.Model, "advance", lambda step: step._replace(state=step.state[1:])),
    "saved_model": (crosschecking, "load", lambda model: fg.prune(model, 1e-3)),
    "em": (likelihood, "sum_posteriors", lambda sums: (sums[0], sums[1] * [1, 1.01], sums[2])),
}


@pytest.mark.parametrize("route", BREAKS)
def test_crosscheck_names_the_route_that_is_broken(run, samples, monkeypatch, route):
    owner, name, change = BREAKS[route]
    monkeypatch.setattr(owner, name, skewed(getattr(owner, name), change))
    report = json.loads(run("crosscheck", *[samples / "cooking.txt"] * 2, "--json", status=1).stdout)
    assert next(row["check"] for row in report["checks"] if not row["ok"]) == route


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["-o", "x" * 300], "too long"),
        (["-o", "m.arpa", "--smoothing", "mle"], "no exact ARPA form"),
        (["-o", "m.fng", "--smoothing", "plus-delta", "--delta", 0, "--quantize", 8], "no exact ARPA form"),
    ],
)
def test_what_cannot_be_written_is_refused_before_any_reading(run, arguments, complaint):
    assert complaint in run.fails("train", "absent.txt", *arguments)


def test_a_mount_without_modes_can_be_written_to(model, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOTSUP, "not supported")

    write("model.fng", "old")
    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(os, "fsync", refuse)
    model.save("model.fng")
    assert fg.load("model.fng").order == model.order


def test_stupid_backoff_has_no_perplexity_in_rescoring(run, samples, cooking):
    fg.train(cooking, smoothing="stupid-backoff").save("model.fng")
    assert run.json("rescore", "model.fng", samples / "nbest.jsonl")["perplexity"] is None


@posix
@pytest.mark.parametrize("module", ["click", "numpy", "datetime"])
def test_ctrl_c_during_an_import_is_quiet(module):
    script = (
        "import os, signal, sys; from fastngram.__main__ import main;"
        f"sys.addaudithook(lambda event, args: event == 'import' and args[0] == {module!r}"
        " and os.kill(os.getpid(), signal.SIGINT)); main()"
    )
    command = [sys.executable, "-c", script, "info", "absent"]
    done = subprocess.run(command, capture_output=True, preexec_fn=heed_signals)
    assert done.returncode in (130, -signal.SIGINT) and b"Traceback" not in done.stderr


def test_small_commands(run, model, model_file):
    assert run.json("info", model_file)["ngrams"] == model.info()["ngrams"]
    assert run.json("verify", model_file)["ok"]
    assert (
        run.json("predict", model_file, "will", "it", "-k", 1)["predictions"][0]["word"]
        == model.predict("will it")[0][0]
    )
    assert run("generate", model_file, "--seed", 2, "-n", 2).stdout.splitlines()[0] == model.generate(2)
    assert sum(run.json("prune", model_file, "--size", 2000, "-o", "small.arpa")["ngrams"]) == 2000


def test_infinity_is_null_and_words_stay_as_typed(run):
    run("train", write("text", "[noise] $x$ <unk> [/b]"), "--smoothing", "mle", "-o", "model")
    assert run.json("perplexity", "model", write("test", "$x$"))["perplexity"] is None
    assert run("predict", "model").stdout.split()[::2] == ["<unk>", "</s>", "[noise]", "$x$", "[/b]"]
    assert "[b]old" in run("mix", "estimate", write("[b]old.probs", "0.5")).stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("train absent", 1, "absent: No such file"),
        ("train empty", 1, "empty: it is empty"),
        ("count legacy", 1, "legacy, line 2: byte 0xE9 is not valid UTF-8"),
        ("train text --order 0", 2, "order must be a whole number from 1 to 32"),
        ("train text --smoothing plus-delta --delta -1", 2, "delta must be"),
        ("train text --delta 1", 2, "belongs to plus-delta"),
        ("train text --encoding nonsense", 2, "unknown encoding"),
        ("train text --vocab empty", 1, "empty: the file is empty"),
        ("train out", 1, "is an input too"),
        ("rescore model lists --ref text", 1, "1 references, but there are 60"),
        ("rescore model text", 1, "not an N-best list"),
        ("rescore text lists", 1, "text: not a model"),
        ("rescore lists model", 1, "lists: not a model"),
        ("prune model", 2, "either a threshold or a size"),
    ],
)
def test_bad_input_gives_one_message_and_keeps_the_output(
    run, samples, model_file, arguments, status, message
):
    contents = {"text": "a b\n", "empty": "", "legacy": b"a\ncaf\xe9\n", "out": "precious"}
    contents |= {"model": model_file.read_bytes(), "lists": (samples / "nbest.jsonl").read_bytes()}
    for name, content in contents.items():
        write(name, content)
    (line,) = run.fails(*arguments.split(), "-o", "out", status=status).splitlines()
    assert message in line
    assert Path("out").read_text(encoding="utf-8") == "precious" and sorted(os.listdir()) == sorted(contents)


@posix
def test_overwriting_a_mapped_model_leaves_its_user_working(model, spawn, cooking):
    model.save("model.fng")
    mapped = fg.load("model.fng")
    assert spawn("train", write("text", "other"), "-o", "model.fng").wait() == 0
    assert np.array_equal(mapped.score_batch(cooking), model.score_batch(cooking))


@posix
@pytest.mark.parametrize("options", [[], ["--memory", "1M", "--temp-dir", "."]])
def test_a_disk_that_fills_leaves_the_old_file_and_nothing_else(spawn, samples, options):
    import resource

    write("model.arpa", "precious")
    process = spawn(
        "train", samples / "cooking.txt", "-o", "model.arpa", *options,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )  # fmt: skip
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 1 and b"File too large" in line
    assert os.listdir() == ["model.arpa"] and Path("model.arpa").read_text(encoding="utf-8") == "precious"


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_signal_while_writing_leaves_the_old_file(spawn, model_file, name):
    write("probs", "precious")
    process = spawn(
        "perplexity",
        model_file,
        "-",
        "--word-probs",
        "probs",
        preexec_fn=heed_signals,
    )
    process.stdin.write(b"add the salt\n" * 100_000)  # more than a pipe holds, so the command is under way
    process.stdin.flush()
    time.sleep(0.1)
    process.send_signal(getattr(signal, name))
    assert process.wait(30) != 0 and b"Traceback" not in process.communicate()[1]
    assert Path("probs").read_text(encoding="utf-8") == "precious"
    assert name == "SIGKILL" or os.listdir() == ["probs"]


@posix
def test_ctrl_c_does_not_wait_for_a_call_that_never_returns():
    script = (
        "import hashlib, os, signal, threading; from fastngram.cli import interrupts;"
        "from fastngram.files.output import open_output; interrupts.install();"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "(output := open_output('out')).__enter__();"
        "threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start();"
        "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 130
    assert not os.listdir()


@posix
def test_a_closed_pipe_is_quiet(spawn, model_file):
    process = spawn("score", model_file, write("text", zipf_text(0, 30_000)))
    process.stdout.readline()
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 141)


@posix
def test_progress_is_shown_on_a_terminal(spawn, model_file):
    import pty

    ours, theirs = pty.openpty()
    text, seen = write("text", "add the salt\n" * 800_000), b""
    process = spawn("score", model_file, text, stderr=theirs, env={"TERM": "xterm"})
    while b"left" not in seen:  # nothing reads the scores yet, so the command waits with its bar up
        assert select.select([ours], [], [], 60)[0]
        seen += os.read(ours, 1 << 16)
    process.kill()
    process.wait()
    assert re.search(rb"reading text.*\d+%  \d+:\d\d left", seen)


def test_scoring_imports_nothing_heavy(model_file):
    script = (
        "import sys; from fastngram.cli.group import cli; cli(standalone_mode=False); print(*sys.modules)"
    )
    modules = subprocess.check_output(
        [sys.executable, "-c", script, "score", model_file, write("text", "a")], text=True, encoding="utf-8"
    )
    assert "fastngram.loading.load" in modules
    assert not {"rich", "xopen", "rapidfuzz", "matplotlib", "distributed"} & set(modules.split())
