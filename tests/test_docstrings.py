"""Every public function, class and method says what it returns, and the examples in docstrings are run."""

import doctest
import inspect
import re
import warnings

import numpy as np
import pytest
from release.surface import members, public_objects

import fastngram as fg


def documented_objects():
    """Each public function and class, and each public method and property that a class defines."""
    for name, thing in public_objects():
        yield name, thing
        for member in members(thing) if inspect.isclass(thing) else ():
            value = getattr(thing, member, None)
            if not member.startswith("_") and (inspect.isroutine(value) or isinstance(value, property)):
                yield f"{name}.{member}", value


PUBLIC = dict(public_objects())
DOCUMENTED = dict(documented_objects())


def gives_nothing(function):
    return getattr(function, "__annotations__", {}).get("return", "") in (None, "None")


@pytest.mark.parametrize("name", [name for name, thing in DOCUMENTED.items() if not inspect.isclass(thing)])
def test_it_says_what_it_returns(name):
    thing = DOCUMENTED[name]
    docstring = inspect.getdoc(thing) or ""
    if isinstance(thing, property):
        assert docstring.startswith(("Return ", "Say whether "))
    else:
        assert docstring
        assert gives_nothing(thing) or re.search(r"(?m)^(Returns|Yields):\n +\S", docstring)


@pytest.mark.parametrize(
    "name", [name for name, thing in DOCUMENTED.items() if name in PUBLIC or ">>>" in (thing.__doc__ or "")]
)
def test_its_example_runs(name):
    """An example may use `fg` and `np`, and runs in an empty folder."""
    docstring = inspect.cleandoc(DOCUMENTED[name].__doc__ or "")
    example = doctest.DocTestParser().get_doctest(docstring, {"fg": fg, "np": np}, name, None, 0)
    assert any(step.want for step in example.examples), "it has no example that shows a result"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fg.FastNgramWarning)  # a text of two lines has too few counts
        result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert not result.failed
