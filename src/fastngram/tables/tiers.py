"""The tiers and fields of a table, in Python. layout.pxd describes the design, and has the same structs."""

from typing import NamedTuple

from fastngram.base.arrays import U8, U32

BUCKET_BYTES = 64
MAX_TIERS = 32
MAX_LANES = 15  # the most fingerprints that one comparison can search


class Field(NamedTuple):
    """How a table stores one of the two values of its entries."""

    width: int  # in bytes; 0 where there is no second value
    codebook: U32 | None = None  # maps a stored code to its value; None if the values are stored directly


class TierShape(NamedTuple):
    """The parameters that follow from a tier's number of buckets."""

    lanes: int  # in a bucket
    tag_bytes: int
    shift: int  # how many of the history's bits are in the tag


class Tier(NamedTuple):
    """One of a table's arrays of buckets."""

    buckets: U8  # a row of BUCKET_BYTES for each bucket
    first_slot: int
    lanes: int
    tag_bytes: int
    shift: int
    salt: int  # an odd number, which gives each tier of a model a different hash
