"""Write src/fastngram/signatures.pyi, so that type checkers and editors see every keyword.

Run this after changing an option, or a function that has the decorator `public`.
"""

import ast
import builtins
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import fastngram as fg

STUB = Path(__file__).parents[1] / "src/fastngram/signatures.pyi"
HEADER = (
    "# scripts/write_signatures.py wrote this file from the declarations of the options. Do not edit it.\n"
)


def functions_with_options() -> Iterator[Callable]:
    """Yield the public functions and methods that take groups of options."""
    for name in sorted(fg.__all__):
        thing = getattr(fg, name)
        members = vars(thing).values() if inspect.isclass(thing) else [thing]
        yield from (member for member in members if hasattr(member, "declared_options"))


def home_of(name: str, module: str) -> str:
    """Return the module from which `module` imports a name, or `module` if it defines the name."""
    for node in ast.walk(ast.parse(inspect.getsource(sys.modules[module]))):
        if isinstance(node, ast.ImportFrom) and any(alias.name == name for alias in node.names):
            return node.module
    return module


def imports_for(annotation: str, module: str) -> set[str]:
    """Return the import statements that an annotation of a module needs."""
    names = [name for name in re.findall(r"[A-Za-z_]\w*", annotation) if not hasattr(builtins, name)]
    return {f"from {home_of(name, module)} import {name}" for name in names}


def stub_of(function: Callable) -> tuple[str, set[str]]:
    """Return the stub of a function, and the import statements that it needs."""
    signature = inspect.signature(function)
    module_of = {option.name: option.group.__module__ for option in function.declared_options}
    owner, _, _ = function.__qualname__.rpartition(".")
    imports = imports_for(signature.return_annotation, function.__module__)
    lines = []
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in lines:
            lines.append("*")
        annotation = owner if name == "self" else parameter.annotation
        imports |= imports_for(annotation, module_of.get(name, function.__module__))
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        lines.append(f"{name}: {annotation}{default}")
    name = function.__qualname__.replace("__", "").replace(".", "_")
    parameters = "".join(f"    {line},\n" for line in lines)
    summary = function.__doc__ or getattr(fg, owner).__doc__
    docstring = f'    """{summary.splitlines()[0]}"""\n'
    return f"def {name}(\n{parameters}) -> {signature.return_annotation}:\n{docstring}", imports


def stub_text() -> str:
    """Return what signatures.pyi must hold."""
    stubs, imports = zip(*map(stub_of, functions_with_options()), strict=True)
    return "\n".join([HEADER, *sorted(set().union(*imports)), "", *stubs])


if __name__ == "__main__":
    STUB.write_text(stub_text(), encoding="utf-8")
