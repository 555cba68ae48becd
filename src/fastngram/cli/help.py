"""How --help lays out options and examples, and how a misspelt command is helped."""

from __future__ import annotations

import re
import textwrap

import click

from fastngram.base.display import WIDTH
from fastngram.base.errors import nearest
from fastngram.base.options import Section

_MAX_WITHOUT_SECTIONS = 9  # options

_FLAG_BEFORE_VALUE = re.compile(r"(?<= )(-\S+) (?!-)")
_UNBREAKABLE_SPACE = "\0"
_EXAMPLE_WIDTH = WIDTH - 12  # the rest is for the indents and the backslash


class Group(click.Group):
    """A group that offers the nearest command in place of a misspelt command."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = self.list_commands(ctx)
        if args[0] not in names and not ctx.resilient_parsing and (cure := nearest(args[0], names)):
            ctx.fail(f"No such command {args[0]!r}; {cure}")
        return super().resolve_command(ctx, args)


def _section_of(option: click.Option) -> Section:
    return Section.RUNNING if "--help" in option.opts else getattr(option, "section", Section.GENERAL)


def write_options(command: click.Command, context: click.Context, formatter: click.HelpFormatter) -> None:
    """Write the help of a command's options by section, with headings if there are many."""
    options = [param for param in command.get_params(context) if isinstance(param, click.Option)]
    needs_headings = len(options) > _MAX_WITHOUT_SECTIONS
    by_heading: dict[str, list[tuple[str, str]]] = {}
    for section in Section:
        heading = section.value if needs_headings else Section.GENERAL.value
        for option in options:
            if _section_of(option) is section and (record := option.get_help_record(context)):
                by_heading.setdefault(heading, []).append(record)
    for heading, records in by_heading.items():
        with formatter.section(heading):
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
