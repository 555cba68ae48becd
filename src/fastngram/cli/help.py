"""How --help lays out options and examples, and how a misspelt command is helped."""

from __future__ import annotations

import re
import textwrap

import click

from fastngram.base.display import WIDTH
from fastngram.base.errors import nearest

_GROUPS = {
    "Smoothing": "--smoothing --delta --discount --cutoff --alpha --min-count",
    "Vocabulary": "--vocab --vocab-size --vocab-min-count --unk",
    "The total": "--model --lm-weight --word-penalty --params --weight --transparent --floor --replace",
    "The search": "--blank --beam --beam-threshold --label-threshold --hotwords --hotword-weight "
    "--closed-vocabulary",
    "Word errors": "--ref --ref-format --hyp-format --filter --ignore-case --ignore-punctuation --cer "
    "--allow-missing",
    "Times and confidences": "--confidences --posterior-scale --frame-shift",
    "Fitting": "--method --init --tolerance --max-iterations --min-prob",
    "Input": "--input-format --case --field --join-pieces --skip-bad --column --units --tokenizer "
    "--normalize --beam-size --words --log-base --encoding --encoding-errors",
    "Output": "--output --output-format --output-field --model-format --quantize --plot --json",
    "Running": "--threads --memory --temp-dir --scheduler --seed --help",
}
_FIRST_GROUP = "Options"  # for those that are in no other group
_MOST_WITHOUT_GROUPS = 9  # options

_FLAG_BEFORE_VALUE = re.compile(r"(?<= )(-\S+) (?!-)")
_UNBREAKABLE_SPACE = "\0"
_EXAMPLE_WIDTH = WIDTH - 12  # the rest is for the indents and the backslash


class Group(click.Group):
    """A group that offers the nearest command for one that it does not have."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = self.list_commands(ctx)
        if args[0] not in names and not ctx.resilient_parsing and (cure := nearest(args[0], names)):
            ctx.fail(f"No such command {args[0]!r}; {cure}")
        return super().resolve_command(ctx, args)


def _group_of(option: click.Option) -> str:
    for title, flags in _GROUPS.items():
        if any(flag in option.opts for flag in flags.split()):
            return title
    return _FIRST_GROUP


def write_options(command: click.Command, context: click.Context, formatter: click.HelpFormatter) -> None:
    """Write the help of a command's options, in groups if there are many."""
    options = [param for param in command.get_params(context) if isinstance(param, click.Option)]
    needs_groups = len(options) > _MOST_WITHOUT_GROUPS
    groups: dict[str, list[tuple[str, str]]] = {title: [] for title in (_FIRST_GROUP, *_GROUPS)}
    for option in options:
        record = option.get_help_record(context)
        if record is not None:
            title = _group_of(option) if needs_groups else _FIRST_GROUP
            groups[title].append(record)
    for title, records in groups.items():
        if records:
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)


def _wrapped(command: str) -> str:
    """Return the command in lines that continue as in a shell, and never part an option from its value."""
    tied = _FLAG_BEFORE_VALUE.sub(rf"\1{_UNBREAKABLE_SPACE}", command)
    lines = textwrap.wrap(tied, _EXAMPLE_WIDTH, break_on_hyphens=False, break_long_words=False)
    return " \\\n      ".join(lines).replace(_UNBREAKABLE_SPACE, " ")


def examples(*commands: str) -> str:
    """Return an epilog that shows these commands."""
    lines = "\n".join(f"  {_wrapped(command)}" for command in commands)
    return f"Example:\n\n\b\n{lines}"  # Click does not wrap a paragraph that follows \b
