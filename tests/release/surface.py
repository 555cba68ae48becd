"""The public surface of the installed fastngram, as plain data."""

import dataclasses
import inspect

import click

import fastngram as fg
from fastngram.cli.group import cli

SPECIAL_METHODS = ("__getitem__", "__contains__", "__len__", "__lt__")


def public_objects():
    for module in (fg, fg.reference, fg.compat.kenlm, fg.compat.pyctcdecode):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def parameters(function):
    """[name, kind, default] for each; `self` is left out."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def members(cls):
    """Those that the class has of its own, and not from the standard library."""
    names = {name for base in cls.__mro__ if base.__module__.startswith("fastngram") for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL_METHODS)


def python_surface():
    """Each name, with its parameters if a program may call it."""
    made_by_the_library = (fg.Model, fg.Counts, fg.Encoded)
    found = {}
    for name, thing in public_objects():
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        found[name] = None if is_error or thing in made_by_the_library else parameters(thing)
        for member in members(thing) if inspect.isclass(thing) else ():
            value = getattr(thing, member, None)
            is_method = inspect.isroutine(value) and not member.startswith("_")
            found[f"{name}.{member}"] = parameters(value) if is_method else None
    return found


def command_surface(command=cli, path="fastngram"):
    """For each command, its arguments in order and its flags."""
    context = click.Context(command)
    arguments, flags = [], {}
    for parameter in command.params:
        facts = {
            "required": parameter.required,
            "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
            "repeats": parameter.multiple,
            "choices": list(getattr(parameter.type, "choices", [])),
        }
        if isinstance(parameter, click.Argument):
            arguments.append(facts)
        else:
            flags |= dict.fromkeys(parameter.opts + parameter.secondary_opts, facts)
    found = {path: {"arguments": arguments, "flags": flags}}
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= command_surface(command.get_command(context, name), f"{path} {name}")
    return found
