"""Options are declared once, as the fields of a group, which is a frozen dataclass.

From a declaration come the keyword and its docstring entry (base/keywords.py), its stub
(scripts/write_signatures.py), and the flag with its help (cli/flags.py). Inner code takes the groups.
"""

from __future__ import annotations

import dataclasses
import enum
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

from fastngram.base.errors import one_of


class Section(enum.Enum):
    """The headings of a command's --help, in their order."""

    GENERAL = "Options"
    SMOOTHING = "Smoothing"
    VOCABULARY = "Vocabulary"
    TOTAL = "The total"
    SEARCH = "The search"
    WORD_ERRORS = "Word errors"
    CONFIDENCES = "Times and confidences"
    FITTING = "Fitting"
    INPUT = "Input"
    OUTPUT = "Output"
    RUNNING = "Running"


class Form(enum.Enum):
    """How a value is typed on the command line."""

    SWITCH = enum.auto()  # a flag without a value
    TEXT = enum.auto()
    FILE = enum.auto()  # an input
    FOLDER = enum.auto()
    INTEGER = enum.auto()
    NUMBER = enum.auto()
    TEXT_OR_INTEGER = enum.auto()
    TEXTS = enum.auto()  # a flag that may be repeated
    INTEGERS = enum.auto()  # 1,1,2
    NUMBERS = enum.auto()  # 0.5,0.5
    NAMED_TEXTS = enum.auto()  # NAME=TEXT, repeated
    NAMED_NUMBERS = enum.auto()  # NAME=NUMBER, repeated
    NAMED_PROBABILITIES = enum.auto()  # the same, but NAME alone stands for NAME=1


_FORM_OF_DEFAULT = {bool: Form.SWITCH, int: Form.INTEGER, float: Form.NUMBER}
_DECLARATION = "declaration"  # the key in a field's metadata


class Declaration(NamedTuple):
    """What option() was told of one option."""

    default: object
    help: str
    details: str
    default_in_words: str | None
    form: Form
    choices: Sequence[Any]
    check: Callable[[str, Any], object] | None
    accepts: str | None
    takes_none: bool
    flags: Sequence[str]
    metavar: str | None
    section: Section | None


def option(
    default: object,
    help: str,
    *,
    details: str = "",
    default_in_words: str | None = None,
    form: Form | None = None,
    choices: Sequence[Any] = (),
    check: Callable[[str, Any], object] | None = None,
    accepts: str | None = None,
    takes_none: bool = False,
    flags: Sequence[str] = (),
    metavar: str | None = None,
    section: Section | None = None,
) -> Any:
    """Return a dataclass field that declares an option.

    Args:
        default: The value if none is given.
        help: What the option does, in words that suit both --help and a docstring.
        details: More sentences, for the docstring alone.
        default_in_words: What to show as the default, where the value would say too little.
        form: How the value is typed on the command line; by default as the type of `default` suggests.
        choices: The values that --help lists. Without a `check`, no other value is accepted.
        check: Takes the option's name and a value, and returns the value to keep, or raises OptionError.
        accepts: The annotation of the keyword, if the check or the group converts the caller's value.
        takes_none: Whether None is a value of its own. Otherwise None stands for the default.
        flags: Its flags, if they are not the name with hyphens.
        metavar: What --help calls the value.
        section: Where --help lists it, if not in the section of its group.
    """
    declaration = Declaration(
        default=default,
        help=help,
        details=details,
        default_in_words=default_in_words,
        form=form or _FORM_OF_DEFAULT.get(type(default), Form.TEXT),
        choices=choices,
        check=check,
        accepts=accepts,
        takes_none=takes_none,
        flags=flags,
        metavar=metavar,
        section=section,
    )
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata={_DECLARATION: declaration})
    return dataclasses.field(default=default, metadata={_DECLARATION: declaration})


class Option(NamedTuple):
    """A declaration, with what its place in a group adds."""

    name: str
    declaration: Declaration
    group: type[Options]  # the class that declares it
    annotation: str  # of the values that callers may give

    @property
    def section(self) -> Section:
        return self.declaration.section or self.group._SECTION


@dataclasses.dataclass(frozen=True)
class Options:
    """The base of all groups. A field that option() has not declared is for inner code alone."""

    _SECTION: ClassVar[Section] = Section.GENERAL

    def __post_init__(self) -> None:
        """Check each option. A group extends this for checks that concern several of its options."""
        for name, declaration, _, _ in options_of(type(self)):
            value = getattr(self, name)
            # The default needs no check. With `==`, False would pass for a default of 0.
            if value is declaration.default or (value is None and declaration.takes_none):
                continue
            if declaration.check is not None:
                set_field(self, name, declaration.check(name, value))
            elif declaration.choices:
                one_of(name.replace("_", " "), value, declaration.choices)
            elif declaration.form is Form.SWITCH:
                set_field(self, name, bool(value))

    @classmethod
    def _from_arguments(cls, arguments: Mapping[str, object]) -> Self:
        """Return the group with the arguments that it declares, and record which of them were given."""
        given = {}
        for name, declaration, _, _ in options_of(cls):
            if name in arguments and (arguments[name] is not None or declaration.takes_none):
                given[name] = arguments[name]
        group = cls(**given)
        set_field(group, "_given", tuple(given))
        return group


def set_field(group: Options, name: str, value: object) -> None:
    """Replace a value of a group that is being made, although the group is frozen."""
    object.__setattr__(group, name, value)


def _declared_options(group: type) -> list[Option]:
    """Return the options of a group, with those that it inherits."""
    options = []
    for field in dataclasses.fields(group):
        if _DECLARATION in field.metadata:
            declaration: Declaration = field.metadata[_DECLARATION]
            owner = next(base for base in group.__mro__ if field.name in inspect.get_annotations(base))
            options.append(Option(field.name, declaration, owner, declaration.accepts or str(field.type)))
    return options


options_of: Callable[[type], list[Option]] = functools.cache(_declared_options)


# Sharing the defaults saves 10 microseconds, a sixth of the time to score ten sentences.
_defaults_of: Callable[[type], object] = functools.cache(lambda group: group())


def given_names(group: Options) -> Sequence[str]:
    """Return the names of the options that the user gave. A copy from `dataclasses.replace` has none."""
    names: Sequence[str] = getattr(group, "_given", ())
    return names


class GroupedParameters:
    """The parameters of a function that takes groups, which its callers give option by option.

    Attributes:
        groups: The class of each parameter that is a group, by the parameter's name.
        plain: The other parameters, by name.
        options: The options that callers may give, by name. Several groups may share an option.
    """

    def __init__(self, function: Callable[..., object], without: Sequence[str] = ()) -> None:
        self.groups: dict[str, type[Options]] = {}
        self.plain: dict[str, inspect.Parameter] = {}
        self.options: dict[str, Option] = {}
        for name, parameter in inspect.signature(function).parameters.items():
            annotation = parameter.annotation
            if isinstance(annotation, str):  # a group is annotated by its bare name, and imported at run time
                annotation = function.__globals__.get(annotation)
            if isinstance(annotation, type) and issubclass(annotation, Options):
                self.groups[name] = annotation
            else:
                self.plain[name] = parameter
        for group in self.groups.values():
            for declared in options_of(group):
                if declared.name not in without:
                    self.options.setdefault(declared.name, declared)

    def grouped(self, arguments: Mapping[str, object]) -> dict[str, object]:
        """Return the function's keywords, with the options among a caller's arguments packed into groups."""
        option_values = {name: value for name, value in arguments.items() if name in self.options}
        keywords = {name: value for name, value in arguments.items() if name in self.plain}
        for name, group in self.groups.items():
            keywords[name] = group._from_arguments(option_values) if option_values else _defaults_of(group)
        return keywords
