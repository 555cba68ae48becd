"""Refusing a misspelt keyword with the right spelling, and in the name of the function that was called."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, cast

from fastngram.base.docstrings import Function
from fastngram.base.errors import nearest


def keywords_of(*functions: Callable[..., Any]) -> set[str]:
    """Return the names that some of the functions take."""
    parameters = [each for function in functions for each in inspect.signature(function).parameters.values()]
    return {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}


def checks_keywords(*passed_on_to: Callable[..., Any]) -> Callable[[Function], Function]:
    """Return a decorator for a public function, whose other keywords go to these."""

    def decorate(function: Function) -> Function:
        known = functools.cache(lambda: keywords_of(function, *passed_on_to))
        name = function.__qualname__.removesuffix(".__init__")

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for keyword in keywords:
                if keyword not in known():
                    cure = nearest(keyword, known()) or "help() lists those that it takes"
                    raise TypeError(f"{name}() got an unexpected keyword argument {keyword!r}; {cure}")
            return function(*arguments, **keywords)

        return cast("Function", checked)

    return decorate
