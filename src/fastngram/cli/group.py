"""The `fastngram` command, which dispatches to its subcommands."""

from __future__ import annotations

import importlib

import click

import fastngram
from fastngram.base.display import WIDTH
from fastngram.cli import messages
from fastngram.cli.help import Group, examples

# Each command is the name of a module in this folder, which defines `command`.
_BY_TASK = {
    "Start here": ("demo",),
    "Make a model": ("normalize", "train", "count", "mix", "edit", "prune", "convert"),
    "Use it on text": ("perplexity", "score", "select", "predict", "generate"),
    "Use it on speech": ("rescore", "decode", "tune", "nbest", "wer"),
    "Inspect and check": ("info", "compare", "verify", "crosscheck"),
}
COMMANDS = tuple(name for names in _BY_TASK.values() for name in names)


class _LazyGroup(Group):
    """A group that imports only the subcommand that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"fastngram.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for task, names in _BY_TASK.items():
            rows = []
            for name in names:
                if command := self.get_command(ctx, name):
                    rows.append((name.ljust(width), command.get_short_help_str(WIDTH)))
            with formatter.section(task):
                formatter.write_dl(rows)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with messages.reported(ctx):  # --help and --version print here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        with messages.reported(ctx):
            super().invoke(ctx)


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": WIDTH},
    epilog=examples("fastngram train a.txt -o model.fng", "fastngram perplexity model.fng b.txt"),
)
@click.version_option(fastngram.__version__, prog_name="fastngram")
def cli() -> None:
    """Fast, exact n-gram language models.

    Each command has its own --help. For a file, `-` is standard input or output.
    """
