"""The keywords of public functions: one for each option of their groups, and help with a misspelt keyword."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from inspect import Parameter
from typing import Any, TypeVar, cast

from fastngram.base.docstrings import with_options_explained
from fastngram.base.errors import UnknownKeywordError, nearest, warn
from fastngram.base.options import GroupedParameters, Option, options_of

Function = TypeVar("Function", bound=Callable[..., Any])


def public(
    stub: Function,
    *,
    positional: Sequence[str] | None = None,
    without: Sequence[str] = (),
    default_to_none: Sequence[type] = (),
    shown_defaults: Mapping[str, object] | None = None,
    deprecated: Sequence[str] = (),
) -> Callable[[Callable[..., Any]], Function]:
    """Return a decorator that gives a function a keyword for each option, in place of the groups it takes.

    Args:
        stub: The function's typed stub from `fastngram.signatures`. Only type checkers use it.
        positional: The parameters and options that may be given by position. By default they are the
            function's own positional parameters.
        without: Options of the groups that the function does not offer.
        default_to_none: Groups whose keywords show None as their default, since a file may give the value.
        shown_defaults: Other defaults to show, by keyword.
        deprecated: Keywords that are accepted and ignored, with a warning.
    """
    shown = {option.name: None for group in default_to_none for option in options_of(group)}

    def decorate(function: Callable[..., Any]) -> Function:
        parameters = GroupedParameters(function, without)
        signature = _flat_signature(function, parameters, positional, {**shown, **(shown_defaults or {})})
        by_position = _positional_names(signature.parameters)
        known = {*signature.parameters, *deprecated}

        @functools.wraps(function)
        def with_keywords(*values: object, **keywords: object) -> Any:
            _refuse_unknown(function, keywords, known)
            arguments = dict(zip(by_position, values, strict=False), **keywords)
            has_surplus = len(arguments) < len(values) + len(keywords)  # or a value that is given twice
            if has_surplus:
                signature.bind(*values, **keywords)  # which raises the usual TypeError
            for name in keywords.keys() & deprecated:
                warn(f"{function.__name__}() does not use {name}=")
            return function(**parameters.grouped(arguments))

        options = list(parameters.options.values())
        vars(with_keywords).update(__signature__=signature, declared_options=options)
        with_keywords.__doc__ = with_options_explained(function.__doc__, options)
        return cast("Function", with_keywords)

    return decorate


def _flat_signature(
    function: Callable[..., Any],
    parameters: GroupedParameters,
    positional: Sequence[str] | None,
    shown_defaults: Mapping[str, object],
) -> inspect.Signature:
    """Return the signature that callers see."""
    if positional is None:
        positional = _positional_names(parameters.plain)
    by_name = dict(parameters.plain)
    for name, option in parameters.options.items():
        by_name[name] = _keyword_of(option, shown_defaults.get(name, option.declaration.default))
    flat = [by_name.pop(name).replace(kind=Parameter.POSITIONAL_OR_KEYWORD) for name in positional]
    flat += [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in by_name.values()]
    return inspect.Signature(flat, return_annotation=function.__annotations__["return"])


def _positional_names(parameters: Mapping[str, Parameter]) -> list[str]:
    return [name for name, parameter in parameters.items() if parameter.kind is not Parameter.KEYWORD_ONLY]


def _keyword_of(option: Option, default: object) -> Parameter:
    annotation = option.annotation
    if default is None or default == {}:  # a signature shows no mutable default
        default = None
        annotation = f"{annotation.removesuffix(' | None')} | None"
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def checks_keywords(function: Function) -> Function:
    """Decorate a public function without groups, so that it suggests the nearest keyword for a typo."""
    known = inspect.signature(function).parameters.keys()

    @functools.wraps(function)
    def checked(*values: object, **keywords: object) -> Any:
        _refuse_unknown(function, keywords, known)
        return function(*values, **keywords)

    return cast("Function", checked)


def _refuse_unknown(function: Callable[..., Any], keywords: Collection[str], known: Collection[str]) -> None:
    for keyword in keywords:
        if keyword not in known:
            name = function.__qualname__.removesuffix(".__init__")
            hint = nearest(keyword, known) or "help() lists the keywords that it takes"
            raise UnknownKeywordError(f"{name}() got an unexpected keyword argument {keyword!r}; {hint}")
