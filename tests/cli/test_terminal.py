"""Commands as processes, with a terminal, with closed streams, or with a writer that waits for answers."""

import contextlib
import gzip
import json
import os
import re
import subprocess
import sys
import threading
import time

import pytest
from helpers import write

import fastngram as fg

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs a POSIX terminal or shell")
SENTENCES = ["add the salt", "stir, then serve", "", "[noise] text", "will it rain"]
# To clear the screen, to set the title, to ring, and to reverse what follows.
CONTROLLING = ["\x1b[2Ja", "\x9d0;b", "c\x07\x08", "\u202ed"]


@contextlib.contextmanager
def killed_if_stuck(process):
    timer = threading.Timer(120, process.kill)
    timer.start()
    with process:
        yield process
    timer.cancel()


def send(process, data):
    process.stdin.write(data)
    process.stdin.flush()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("as_line", [str, lambda text: json.dumps({"id": 1, "text": text})])
def test_score_answers_each_line_as_it_comes(spawn, model, model_file, cooking, threads, as_line):
    with killed_if_stuck(spawn("score", model_file, "-", "--threads", threads)) as process:
        for batch in (*([sentence] for sentence in SENTENCES), cooking * 4, cooking[:1]):
            send(process, "".join(f"{as_line(sentence)}\n" for sentence in batch).encode())
            assert [float(process.stdout.readline()) for _ in batch] == model.score_batch(batch).tolist()
        assert process.communicate() == (b"", b"")


@pytest.mark.parametrize(
    "pieces",
    [
        [b"id,text\n", b"u1,add the salt\n", b"u2,stir\n"],
        [b'"Sentence"\tid\r\n', b"add the salt\t1\r\nstir\t2"],
        [b"[\n", b'{"text": "add the salt"},\n', b'{"text": "stir"}]\n'],
        [b"add the ", b"salt\nst", b"ir"],
        [gzip.compress(b"add the salt\n") + gzip.compress(b""), gzip.compress(b"stir\n")],
        ["add the salt\n".encode("utf-16"), "stir\n".encode("utf-16-le")],
    ],
)
def test_a_slow_pipe_is_read_as_its_file_would_be(spawn, model, model_file, pieces):
    with killed_if_stuck(spawn("score", model_file, "-")) as process:
        for piece in pieces:
            send(process, piece)
            time.sleep(0.7)
        scores, warnings = process.communicate()
    assert list(map(float, scores.split())) == model.score_batch(["add the salt", "stir"]).tolist()
    assert not warnings


@pytest.mark.parametrize(
    ("first", "line", "complaint"),
    [
        ("My data", "utt_{},add the salt", b"looks like a table"),
        ("utt_99 stir", "utt_{} stir", b"looks like an id"),
    ],
)
def test_a_guess_from_the_first_line_is_checked_later(spawn, model_file, first, line, complaint):
    rest = ["id,text"] * ("," in line) + [line.format(number) for number in range(30)]
    with killed_if_stuck(spawn("score", model_file, "-")) as process:
        send(process, f"{first}\n".encode())
        assert process.stdout.readline()
        _, warnings = process.communicate("\n".join([*rest, ""]).encode())
    assert complaint in warnings


@posix_only
@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("info model.fng >&-", 1),
        ("--help >&-", 1),
        ("train text -o - >&-", 1),
        ("score model.fng - <&-", 1),
        ("train - -o out.fng <&-", 1),
        ("train text -o out.fng <&- 2>&-", 0),
        ("info missing 2>&-", 1),
    ],
)
def test_closed_streams_give_no_traceback(model, cooking, command, status):
    model.save("model.fng")
    write("text", cooking)
    done = subprocess.run(f'"{sys.executable}" -m fastngram {command}', shell=True, capture_output=True)
    assert done.returncode == status
    assert re.fullmatch(b"" if "2>&-" in command else rb"error: .* is closed\n", done.stderr)


def on_terminal(*arguments, columns=200):
    """All that a Python process prints to a terminal."""
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, columns))
    environment = os.environ | {"TERM": "xterm", "COLUMNS": str(columns)}
    printed = b""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=theirs, stderr=theirs, env=environment
    ):
        os.close(theirs)
        with contextlib.suppress(OSError):  # Linux ends a terminal's output with an error
            while more := os.read(ours, 1 << 16):
                printed += more
    os.close(ours)
    return printed.decode()


@posix_only
@pytest.mark.parametrize(
    "command", ["predict m.fng", "predict m.fng --json", "generate m.fng", "rescore m.fng lists.jsonl"]
)
def test_a_terminal_shows_control_characters_and_a_pipe_gets_them(run, command):
    fg.train([CONTROLLING] * 9, 2, "mle" if "generate" in command else "witten-bell").save("m.fng")
    write(
        "lists.jsonl", [json.dumps({"id": "u", "hypotheses": [{"text": " ".join(CONTROLLING), "score": 0}]})]
    )
    printed = on_terminal("-m", "fastngram", *command.split())
    assert not any(word in printed for word in CONTROLLING)
    assert "\\u202ed" in printed
    piped = run(*command.split()).stdout
    words = [each["word"] for each in json.loads(piped)["predictions"]] if "--json" in command else piped
    assert all(word in words for word in CONTROLLING)


@pytest.mark.parametrize("word", CONTROLLING)
def test_reports_and_messages_spell_control_characters_out(run, word):
    refs, hyps = write("refs", [f"u{word}1 {word}"]), write("hyps", [f"u{word}1 other"])
    other = write("other", ["u2 other"])
    formats = "--ref-format", "kaldi", "--hyp-format", "kaldi"
    for printed in (
        run("wer", refs, hyps, *formats, "--alignments").stdout,
        run.fails("wer", refs, other, *formats),
    ):
        assert word not in printed
        assert ascii(word).strip("'") in printed


@posix_only
def test_a_warning_takes_the_bars_away_and_wraps_at_words():
    script = """
import time, types
from fastngram.base.errors import warn
from fastngram.base.progress import Phase
from fastngram.cli import messages, progress

with messages.reported(types.SimpleNamespace()), progress.shown(), Phase("counting", 10):
    drawn, bars = [], progress._bars
    progress._bars = lambda: drawn.append(1) or bars()
    while len(drawn) < 2:
        time.sleep(0.01)
    warn("something " * 12)
"""
    before, warning = on_terminal("-c", script, columns=70).split("warning:")
    after_last_bar = before.rpartition("counting")[2]
    assert after_last_bar.endswith("\x1b[2K")  # its line is erased
    lines = f"warning:{warning}".splitlines()
    assert len(lines) == 2 and max(map(len, lines)) <= 70
    assert set(" ".join(lines).split()) == {"warning:", "something"}
