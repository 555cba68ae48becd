"""Messages name options as the command line spells them. For a Python program they become keywords."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator

_SWITCHES = "--allow-missing --cer --confidences --ignore-case --ignore-punctuation --join-pieces --skip-bad"
# Where a message gives a flag its value, that is quoted or has this pattern.
_VALUES = {
    "--blank": r"-1",
    "--case": r"lower|upper",
    "--encoding": r"cp1252|utf-[\w-]+",
    "--encoding-errors": r"replace",
    "--field": r"\w+=(?:[^\s`,;]*[^\s`,;.])?|(?:id|ref|hyp|text|score|hypotheses)\b",
    "--input-format": r"text|kaldi|counts",
    "--model-format": r"arpa|binary",
    "--units": r"chars|words",
}
_OTHERS = (
    "--beam-size --below --best --column --format --frame-shift --hyp-format --labels --log-base --memory "
    "--min-count --normalize --output-field --output-format --posterior-scale --quantize --ref --ref-format "
    "--replace --scheduler --temp-dir --tokenizer --transparent --unk --vocab --weight --words"
)
FLAGS = (*_SWITCHES.split(), *_VALUES, *_OTHERS.split())
_RENAMED = {"--field": "fields", "--ref": "refs", "--scheduler": "client", "--weight": "weights"}

_commands_running: list[None] = []


@contextlib.contextmanager
def on_command_line() -> Iterator[None]:
    """Leave the flags in all messages as they are, during the block."""
    _commands_running.append(None)
    try:
        yield
    finally:
        _commands_running.pop()


def is_on_command_line() -> bool:
    return bool(_commands_running)


def keyword_of(flag: str) -> str:
    return _RENAMED.get(flag, flag.removeprefix("--").replace("-", "_"))


def for_caller(message: str) -> str:
    """Return the message in the terms of whoever will read it."""
    if is_on_command_line() or "--" not in message:
        return message
    for flag in FLAGS:
        if flag in message:
            value = "|".join(filter(None, ("'[^']*'", _VALUES.get(flag))))
            use = rf"(?<![^\s(`])(?P<flag>{flag})(?![\w-])(?:[ =](?P<value>{value}))?"
            message = re.sub(use, _as_keyword, message)
    # Both `a=True b=True` and `fields={x} fields={y}` have to be joined as in a call.
    return message.replace("} fields={", ", ").replace("=True ignore_", "=True, ignore_")


def _as_keyword(use: re.Match[str]) -> str:
    flag = use["flag"]
    keyword = keyword_of(flag)
    if flag in _SWITCHES.split():
        return f"{keyword}=True"
    if use["value"] is None:
        return f"{keyword}="
    value = use["value"].strip("'")
    if flag == "--field":
        name, has_path, path = value.partition("=")
        return f"{keyword}={{{name!r}: {path!r}}}" if has_path else f"{keyword}[{name!r}]"
    if flag == "--transparent":
        return f"{keyword}={{{value!r}: 1}}"
    return f"{keyword}={value}" if flag == "--blank" else f"{keyword}={value!r}"
