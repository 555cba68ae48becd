"""A model that scores straight from the tables of a KenLM probing file."""

from __future__ import annotations

from typing import Any, NoReturn, Self

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.errors import InputError
from fastngram.files.input import PathName
from fastngram.models.description import Description, ModelKind
from fastngram.models.id_model import Arrays, IdModel
from fastngram.scoring.probing_scorer import ProbingScorer
from fastngram.storage.kenlm_binary import KenlmFile, Unigrams
from fastngram.storage.kenlm_probing import read_probing


def description_of(unigrams: Unigrams, ngrams: list[int]) -> Description:
    """Return the description of a KenLM binary file of any type. Such files do not record their smoothing."""
    return Description(
        origin={"smoothing": None},
        ngrams=ngrams,
        has_unknown=unigrams.has_unknown,
        has_bos=unigrams.has_bos,
        bos_listed_at_zero=unigrams.bos_listed_at_zero,
    )


class ProbingModel(IdModel):
    """A model that can score n-grams but not list them, because its tables hold only their hashes."""

    KIND = ModelKind.PROBING

    def __init__(self, file: KenlmFile) -> None:
        parts = read_probing(file)
        scorer = ProbingScorer(
            parts.vocab.table,
            parts.known_words,
            parts.unigrams.weights,
            parts.tables,
            file.counts[1:],
            file.name,
        )
        super().__init__(parts.vocab, file.order, description_of(parts.unigrams, file.counts), scorer)
        self._kenlm_file = file

    def _cannot_list_error(self) -> InputError:
        return InputError(
            f"{self._kenlm_file.name}: a KenLM probing file keeps only the hashes of its n-grams, so they "
            "cannot be listed, converted, pruned or merged; give the ARPA file that it was built from"
        )

    def listing(self) -> NoReturn:
        raise self._cannot_list_error()

    def backoff_form(self, threads: int | None) -> NoReturn:
        raise self._cannot_list_error()

    def quantized(self, threads: int | None) -> NoReturn:
        raise self._cannot_list_error()

    def save(self, path: PathName) -> NoReturn:
        raise self._cannot_list_error()

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the whole file as one array, which is how a mixture or a pickle holds it."""
        return {"kind": self.KIND.value}, {"file": self._kenlm_file.data}

    @classmethod
    def restore(cls, arrays: Arrays) -> Self:
        """Return the model from the arrays that stored() returned."""
        data = arrays["file"].reshape(-1).view(np.uint8)
        file = KenlmFile("the KenLM model within", data)
        if file.type.is_trie:
            raise ValueError("a probing model is a trie")
        return cls(file)
