"""What every command does before its work: it parses lists of values, and checks its files."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

import click

from fastngram.base.errors import InputError, warn
from fastngram.base.options import Section
from fastngram.cli import progress
from fastngram.cli.help import write_options
from fastngram.files import decisions
from fastngram.files.folders import expand_folder
from fastngram.files.input import File, PathName
from fastngram.files.output import require_writable

# A parameter is an input or an output by which of these two objects is its type.
INPUT = click.Path(readable=False)
OUTPUT = click.Path(readable=False)

_NOT_A_FLAG = r"[^-].*|-"


class Flag(click.Option):
    """An option that knows its section of --help."""

    def __init__(self, names: Sequence[str], section: Section = Section.GENERAL, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.section = section


class Several(Flag):
    """An option that takes all the values after it, as a shell glob gives them, while they match `takes`."""

    def __init__(self, names: Sequence[str], takes: str = _NOT_A_FLAG, **settings: Any) -> None:
        super().__init__(names, multiple=True, **settings)
        self.takes = re.compile(takes, re.DOTALL)


class Command(click.Command):
    """A command that refuses a bad output before its work, and shows progress during it."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = self._with_flag_before_each_value(args)
        self._warn_of_repeated_files(args)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_options(self, ctx, formatter)

    def invoke(self, ctx: click.Context) -> None:
        inputs = self._paths(ctx, INPUT)
        outputs = self._paths(ctx, OUTPUT)
        if inputs.count("-") > 1:
            raise click.UsageError("standard input can stand for only one file")
        if len(set(outputs)) < len(outputs):
            raise click.UsageError("two outputs have the same name")
        for output in outputs:
            _check_output(output, inputs)
        with progress.shown(), decisions.recorded(inputs):
            super().invoke(ctx)

    def _with_flag_before_each_value(self, args: list[str]) -> list[str]:
        """Return the arguments with `--eval a b` as `--eval a --eval b`, which is what Click can parse."""
        several_by_flag: dict[str, Several] = {}
        for param in self.params:
            if isinstance(param, Several):
                several_by_flag |= dict.fromkeys(param.opts, param)
        result: list[str] = []
        for arg in args:
            # If the last argument was the value of an option, its flag stands just before it.
            flag = result[-2] if len(result) >= 2 else ""
            if flag in several_by_flag and several_by_flag[flag].takes.fullmatch(arg):
                result.append(flag)
            result.append(arg)
        return result

    def _warn_of_repeated_files(self, args: list[str]) -> None:
        flags = [arg.partition("=")[0] for arg in args]
        for param in self.params:
            takes_one_value = isinstance(param, click.Option) and not param.multiple
            if takes_one_value and param.type in (INPUT, OUTPUT):
                uses = [flag for flag in flags if flag in param.opts]
                if len(uses) > 1:
                    warn(f"{param.opts[-1]} is given more than once, and only the last counts")

    def _paths(self, ctx: click.Context, path_type: click.Path) -> list[str]:
        """Return the paths that were given to the parameters of this type, which is INPUT or OUTPUT."""
        paths: list[str] = []
        for param in self.params:
            value = ctx.params.get(param.name or "")
            if param.type is path_type and value:
                paths += [value] if isinstance(value, str) else value
        return paths


def _check_output(output: str | None, inputs: Iterable[File]) -> None:
    """Refuse an output that cannot be written, or that would replace one of the inputs."""
    if output is None or output == "-":
        return
    require_writable(output)
    if not os.path.isfile(output):
        return
    for path in _paths_of_files(inputs):
        with contextlib.suppress(OSError):  # a missing input is reported when it is opened
            input_status = os.fstat(0) if path == "-" else os.stat(path)
            if os.path.samestat(os.stat(output), input_status):
                raise InputError(f"{output} is an input too, and would be lost; give the output another name")


def _paths_of_files(inputs: Iterable[File]) -> list[PathName]:
    """Return the paths among the inputs, with the files below each folder in its place."""
    paths: list[PathName] = []
    for source in inputs:
        if isinstance(source, (str, os.PathLike)):
            paths += expand_folder(source)
    return paths
