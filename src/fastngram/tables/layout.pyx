"""A table's layout as a C struct for the kernels. packed_table.py has checked it against the arrays."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t


cdef Field field_of(field) except *:
    cdef const uint32_t[::1] codebook = field.codebook
    if codebook is None:
        return Field(width=field.width, codebook=NULL, last_code=0)
    return Field(width=field.width, codebook=&codebook[0], last_code=codebook.shape[0] - 1)


@cython.final
cdef class Layout:
    """Holds the Table struct for some tiers and two fields, and keeps their arrays alive."""

    def __init__(self, tiers, first, second):
        cdef const uint8_t[:, ::1] buckets
        if not 1 <= len(tiers) <= MAX_TIERS:
            raise ValueError(f"a table has {len(tiers)} tiers")
        self.owners = tuple(tiers), first, second
        self.table.first = field_of(first)
        self.table.second = field_of(second)
        for tier in tiers:
            buckets = tier.buckets
            self.table.tiers[self.table.tier_count] = Tier(
                buckets=<uint8_t*>&buckets[0, 0],
                size=buckets.shape[0],
                first_slot=tier.first_slot,
                lanes=tier.lanes,
                entry_bytes=tier.tag_bytes + first.width + second.width,
                tag_bytes=tier.tag_bytes,
                shift=tier.shift,
                salt=tier.salt,
            )
            self.table.tier_count += 1
