"""KenLM's Python module: `from fastngram.compat import kenlm` is the only change that a script needs."""

from __future__ import annotations

import os
from dataclasses import dataclass

from fastngram.base.errors import FastNgramError
from fastngram.compat._calls import CompiledModel, CompiledState, FullScoreReturn
from fastngram.loading.load import load
from fastngram.models.model import id_model_of

__all__ = ["ARPALoadComplain", "Config", "FullScoreReturn", "LanguageModel", "LoadMethod", "Model", "State"]


class LoadMethod:
    """The values of `Config.load_method`."""

    LAZY = 0
    POPULATE_OR_LAZY = 1
    POPULATE_OR_READ = 2
    READ = 3
    PARALLEL_READ = 4


class ARPALoadComplain:
    """The values of `Config.arpa_complain`."""

    ALL = 0
    EXPENSIVE = 1
    NONE = 2


@dataclass
class Config:
    """KenLM's options. Only the first has an effect, since loading prints nothing.

    Args:
        load_method: A `LoadMethod`. READ and PARALLEL_READ read a binary model, and the others map it.
        show_progress: Whether KenLM would draw a progress bar.
        arpa_complain: An `ARPALoadComplain`.
    """

    load_method: int = LoadMethod.POPULATE_OR_READ
    show_progress: bool = True
    arpa_complain: int = ARPALoadComplain.ALL


# The start of the docstring gives inspect.signature what the compiled class cannot.
class State(CompiledState):
    """State()\n--\n\nFilled in by the model's methods. Equal states score every continuation alike."""


class Model(CompiledModel):
    """A model with the methods of KenLM's. A file that cannot be used is an OSError.

    Args:
        path: An ARPA file, or a binary model of KenLM's or of fastngram's.
        config: A `Config`.
    """

    def __init__(self, path: str | bytes | os.PathLike[str], config: Config | None = None) -> None:
        self.path = os.path.abspath(os.fsencode(path))
        reads = config is not None and config.load_method in (LoadMethod.READ, LoadMethod.PARALLEL_READ)
        try:
            model = load(os.fsdecode(self.path), in_memory=reads)
        except FastNgramError as error:
            raise OSError(f"Cannot read model: {error}") from error
        id_model = id_model_of(model)
        super().__init__(id_model.scorer, id_model.description.bos_listed_at_zero)
        self.order = model.order

    def __repr__(self) -> str:
        return f"<Model from {os.path.basename(self.path)!r}>"

    def __reduce__(self) -> tuple[type[Model], tuple[bytes]]:
        return Model, (self.path,)


LanguageModel = Model
