"""An aid to type checkers."""

from typing import Any, TypeAlias

# As in typeshed, `X | MaybeNone` marks a value that may be None, without forcing callers to check for that.
# It suits a result's field that is None unless the caller asked for it.
MaybeNone: TypeAlias = Any
