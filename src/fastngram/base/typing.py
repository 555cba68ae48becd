"""An aid to type checkers."""

from typing import Any, TypeAlias

# For a field that is None unless it was asked for. Whoever did ask needs no check, as in typeshed.
MaybeNone: TypeAlias = Any
