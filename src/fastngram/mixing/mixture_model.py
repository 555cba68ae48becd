"""A mixture on word ids. Its formula is in scoring/mixture_scorer.pyx."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from fastngram.base.arrays import F64, U32, Array, chunks, exp10
from fastngram.base.errors import OptionError, warn
from fastngram.base.flags import flag
from fastngram.em.fitting import checked_weights
from fastngram.mixing.component import Component
from fastngram.models.description import Description, ModelKind
from fastngram.models.id_model import IdModel, State
from fastngram.normalisation.normaliser import Normaliser
from fastngram.scoring.mixture_scorer import MixtureScorer
from fastngram.storage.backoff_arrays import BackoffArrays
from fastngram.strings.spans import Spans
from fastngram.tables.levels import Level, word_ids
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import UNK, SymbolTable
from fastngram.text.units import WORDS


class MixtureModel(IdModel):
    """A linear or Bayesian interpolation of models, over the union of their vocabularies."""

    KIND = ModelKind.MIXTURE
    scorer: MixtureScorer

    def __init__(self, vocab: SymbolTable, components: list[Component], weights: F64, bayesian: bool) -> None:
        self.components = components
        self.models = [component.model for component in components]
        self.bayesian = bool(bayesian)
        self.weights = weights
        self.weights.flags.writeable = False
        descriptions = [model.description for model in self.models]
        all_units = {description.units for description in descriptions}
        description = Description(
            origin={
                "weights": weights.tolist(),
                "bayesian": self.bayesian,
                "models": [model.info() for model in self.models],
            },
            units=descriptions[0].units if len(all_units) == 1 else WORDS,
            normaliser=_shared_normaliser(descriptions),
            has_unknown=any(description.has_unknown for description in descriptions),
            is_quantized=all(description.is_quantized for description in descriptions),
        )
        order = max(model.order for model in self.models)
        scorer = MixtureScorer(vocab.table, order, components, weights, bayesian)
        super().__init__(vocab, order, description, scorer)

    @classmethod
    def of(cls, models: Sequence[IdModel], weights: F64, bayesian: bool) -> Self:
        """Return the mixture of some models, over the union of their vocabularies."""
        unknowns = {model.vocab.unknown for model in models}
        unknown = unknowns.pop() if len(unknowns) == 1 else UNK
        words = [Spans.from_strings([unknown])]
        for model in models:
            is_known = np.arange(len(model.vocab)) != model.vocab.unk
            words.append(model.vocab.words[is_known])
        vocab = SymbolTable.of(Spans.concatenate(words), unknown)
        return cls(vocab, [Component.of(model, vocab) for model in models], weights, bayesian)

    def component_probs(self, block: Sentences) -> F64:
        """Return each model's probability of each token: a row for each token, a column for each model."""
        columns = [component.scores(block.ids)[block.predicted] for component in self.components]
        probs: F64 = np.minimum(exp10(np.stack(columns, axis=1)), 1)
        if not self.description.has_unknown:
            probs[block.ids[block.predicted] == self.vocab.unk] = 0
        return probs

    def next_scores(self, state: State) -> F64:
        return self.scorer.mixed(state, (component.next_scores(state) for component in self.components))

    def quantized(self, threads: int | None) -> IdModel:
        components = [
            replace(component, model=component.model.quantized(threads)) for component in self.components
        ]
        return MixtureModel(self.vocab, components, self.weights, self.bayesian)

    def listing(self) -> tuple[list[Level], list[Array]]:
        from fastngram.counts.from_ngrams import NgramCounter  # loading and scoring do not need it

        counter = NgramCounter(self.order)
        for model in self.models:
            new_ids = self.vocab.ids_or_unknown(model.vocab.words)
            levels, listed = model.listing()
            for order in range(2, model.order + 1):
                rows = np.flatnonzero(listed[order - 1])
                for part in chunks(len(rows)):
                    counter.add(new_ids[word_ids(levels[:order], rows[part])])
        union = counter.levels(len(self.vocab))
        return union, [np.ones(level.size, bool) for level in union]

    def merged(self, threads: int | None) -> BackoffArrays:
        """Return the static merge: one back-off model with the n-grams of all the models."""
        from fastngram.mixing.merging import merge  # it imports smoothing/, which scoring does not need

        return merge(self.vocab, self.components, self._weights_at, threads)

    def _weights_at(self, histories: U32) -> F64:
        """Return the weights at each history: a row for each model, and a column for each history."""
        return exp10(self.scorer.log_weights(np.ascontiguousarray(histories)))

    def backoff_form(self, threads: int | None) -> BackoffArrays:
        warn("a mixture has no exact ARPA form, so its static merge is used; a .fng file keeps it exact")
        return self.merged(threads)

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        headers = []
        arrays = self.vocab.stored()
        for number, component in enumerate(self.components):
            model_header, model_arrays = component.model.stored()
            headers.append(model_header | {"sharers": component.unknown_words})
            arrays |= {f"{number}/{name}": array for name, array in model_arrays.items()}
            arrays[f"ids.{number}"] = component.ids
        header = {
            "kind": self.KIND.value,
            "weights": self.weights.tolist(),
            "bayesian": self.bayesian,
            "models": headers,
        }
        return header, arrays

    @classmethod
    def restore(
        cls, header: Mapping[str, Any], arrays: Mapping[str, Array], models: Sequence[IdModel]
    ) -> Self:
        """Return the mixture from the output of stored(), given its models, which are restored already."""
        vocab = SymbolTable.restore(arrays)
        components = []
        for number, model_header in enumerate(header["models"]):
            ids = arrays[f"ids.{number}"]
            unknown_words = model_header["sharers"]
            if ids.shape != (len(vocab),) or ids.dtype != np.uint32 or not 1 <= unknown_words <= len(vocab):
                raise ValueError("a component does not fit the vocabulary")
            components.append(Component(models[number], ids, unknown_words))
        checked_weights(header["weights"], len(components))
        return cls(vocab, components, np.array(header["weights"], np.float64), header["bayesian"])


def _shared_normaliser(descriptions: Sequence[Description]) -> Normaliser | None:
    """Return the normaliser of those models that have one. Raises OptionError if two differ."""
    normalisers = list(dict.fromkeys(each.normaliser for each in descriptions if each.normaliser))
    if len(normalisers) > 1:
        raise OptionError(
            f"one model normalises its text with {normalisers[0]} and another with {normalisers[1]}, so they "
            f"cannot be mixed; train them with the same {flag('--normalize')} and {flag('--language')}"
        )
    return normalisers[0] if normalisers else None
