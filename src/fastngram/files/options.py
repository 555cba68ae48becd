"""The options of everything that reads a user's files."""

from __future__ import annotations

from dataclasses import dataclass

from fastngram.base.options import Options, Section, option, set_field


@dataclass(frozen=True, kw_only=True)
class EncodingOptions(Options):
    """How bytes become text. `encoding` ends up with both values, as `Input` takes them: `utf-8:replace`."""

    _SECTION = Section.INPUT

    encoding: str | None = option(
        None, "Read text in this encoding, if it has no byte-order mark.", default_in_words="UTF-8"
    )
    encoding_errors: str | None = option(
        None,
        "`replace` goes on past invalid bytes, with a warning.",
        choices=("strict", "replace"),
        default_in_words="strict",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.encoding_errors is not None:
            set_field(self, "encoding", f"{self.encoding or ''}:{self.encoding_errors}")
            set_field(self, "encoding_errors", None)


@dataclass(frozen=True, kw_only=True)
class InputOptions(EncodingOptions):
    """How to read a file of records."""

    skip_bad: bool = option(False, "Leave out records that cannot be read, with one warning.")
