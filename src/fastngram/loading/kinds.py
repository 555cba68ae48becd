"""Restoring a model of any kind from the header and arrays that a binary file or a pickle stores."""

from __future__ import annotations

from fastngram.files.input import Input
from fastngram.models.backoff import BackoffModel
from fastngram.models.description import ModelKind
from fastngram.models.id_model import Arrays, Header, IdModel
from fastngram.storage import binary
from fastngram.storage.mapped_files import can_be_mapped


def _restore(header: Header, arrays: Arrays) -> IdModel:
    """Return the model of a header and arrays in the current format.

    Only the class of its own kind is imported, to start sooner.
    """
    match ModelKind(header["kind"]):
        case ModelKind.BACKOFF:
            return BackoffModel.restore(header, arrays)
        case ModelKind.COUNTED:
            from fastngram.models.counted import CountedModel

            return CountedModel.restore(header, arrays)
        case ModelKind.PROBING:
            from fastngram.models.kenlm_probing import ProbingModel

            return ProbingModel.restore(arrays)
        case ModelKind.MIXTURE:
            from fastngram.mixing.mixture_model import MixtureModel

            models = []
            for number, model_header in enumerate(header["models"]):
                models.append(_restore(model_header, binary.part_of(arrays, number)))
            return MixtureModel.restore(header, arrays, models)


def from_arrays(version: int, header: Header, arrays: Arrays) -> IdModel:
    """Return the model of a header and arrays in this version of the format."""
    if version == 1:
        from fastngram.loading.version1 import upgrade

        header, arrays = upgrade(header, arrays)
    return _restore(header, arrays)


def read_binary(source: Input, verify: bool = False, in_memory: bool = False) -> IdModel:
    """Return the model in a binary file of ours. With `verify`, the checksums of its arrays are compared."""
    stored = binary.read(source, in_memory)
    if verify:
        stored.verify()
    with binary.reading_header(stored.name):
        model = from_arrays(stored.version, stored.model, stored.arrays)
    if can_be_mapped(source):
        model.file = binary.MappedBinary.of(source, (stored.header_crc,))
    return model


def map_again(path: str, header_crc: int) -> IdModel:
    """Return the model that another process mapped from this file, if the file is still the same."""
    with binary.MappedBinary(path, (header_crc,)).reopened() as source:
        return read_binary(source)
