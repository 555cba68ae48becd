"""KenLM's Python module: `from fastngram.compat import kenlm` is the only change that a script needs."""

from __future__ import annotations

import os
from dataclasses import dataclass

from fastngram.base.errors import FastNgramError, warn
from fastngram.compat._calls import CompiledModel, CompiledState, FullScoreReturn, with_shortcuts
from fastngram.loading.load import load
from fastngram.models.model import id_model_of

__all__ = ["ARPALoadComplain", "Config", "FullScoreReturn", "LanguageModel", "LoadMethod", "Model", "State"]


class LoadMethod:
    """The values of `Config.load_method`, as in KenLM.

    Examples:
        >>> from fastngram.compat import kenlm
        >>> kenlm.Config(load_method=kenlm.LoadMethod.READ).load_method
        3
    """

    LAZY = 0
    POPULATE_OR_LAZY = 1
    POPULATE_OR_READ = 2
    READ = 3
    PARALLEL_READ = 4


class ARPALoadComplain:
    """The values of `Config.arpa_complain`, as in KenLM.

    Examples:
        >>> from fastngram.compat import kenlm
        >>> kenlm.Config(arpa_complain=kenlm.ARPALoadComplain.NONE).arpa_complain
        2
    """

    ALL = 0
    EXPENSIVE = 1
    NONE = 2


@dataclass
class Config:
    """KenLM's options for loading a model. Only `load_method` has an effect, since loading prints nothing.

    Args:
        load_method (int, default LoadMethod.POPULATE_OR_READ): With READ or PARALLEL_READ, a binary model is
            read into memory. With any other `LoadMethod`, it is memory-mapped.
        show_progress (bool, default True): Whether KenLM would draw a progress bar.
        arpa_complain (int, default ARPALoadComplain.ALL): When KenLM would advise building a binary model.
    Examples:
        >>> from fastngram.compat import kenlm
        >>> fg.train(["add the salt", "add the oil"], order=2).save("model.fng")
        >>> kenlm.Model("model.fng", kenlm.Config(load_method=kenlm.LoadMethod.READ)).order
        2
    """

    load_method: int = LoadMethod.POPULATE_OR_READ
    show_progress: bool = True
    arpa_complain: int = ARPALoadComplain.ALL


# inspect.signature reads the start of the docstring, since the compiled base class has no signature.
class State(CompiledState):
    """State()\n--\n\nAn LM state, which the model's methods fill in.

    Two states that compare equal give every continuation the same score.

    Examples:
        >>> from fastngram.compat import kenlm
        >>> fg.train(["add the salt", "add the oil"], order=2).save("model.arpa")
        >>> model = kenlm.Model("model.arpa")
        >>> before, after = kenlm.State(), kenlm.State()
        >>> model.BeginSentenceWrite(before)
        >>> round(model.BaseScore(before, "add", after), 3)
        -0.234
    """


@with_shortcuts
class Model(CompiledModel):
    """A language model with the methods of `kenlm.Model`.

    Args:
        path (str, bytes or Path): An ARPA file, or a binary model in KenLM's format or in fastngram's.
        config (Config, default None): How to load the model.
    Attributes:
        path (bytes): The absolute path of the file.
        order (int): The length of the longest n-grams.
    Raises:
        OSError: If the file cannot be read as a model.
    Examples:
        >>> from fastngram.compat import kenlm
        >>> fg.train(["add the salt", "add the oil"], order=2).save("model.arpa")
        >>> round(kenlm.Model("model.arpa").score("add the salt"), 3)
        -1.149
    """

    def __init__(self, path: str | bytes | os.PathLike[str], config: Config | None = None) -> None:
        self.path = os.path.abspath(os.fsencode(path))
        in_memory = config is not None and config.load_method in (LoadMethod.READ, LoadMethod.PARALLEL_READ)
        try:
            model = load(os.fsdecode(self.path), in_memory=in_memory)
        except FastNgramError as error:
            raise OSError(f"Cannot read model: {error}") from error
        id_model = id_model_of(model)
        if normaliser := id_model.description.normaliser:
            warn(
                f"{os.fsdecode(path)} was trained on text normalised with {normaliser}, but KenLM's methods "
                "take words as they are; pass the text through fastngram.normalize(), or use fastngram.load()"
            )
        super().__init__(id_model.scorer, id_model.description.bos_listed_at_zero)
        self.order = model.order

    def __repr__(self) -> str:
        return f"<Model from {os.path.basename(self.path)!r}>"

    def __reduce__(self) -> tuple[type[Model], tuple[bytes]]:
        return Model, (self.path,)


LanguageModel = Model
