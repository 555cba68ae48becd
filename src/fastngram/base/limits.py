"""Hard limits and reserved ids. The kernels have the same values in machine.pxd."""

MAX_ORDER = 32
MAX_WORDS = 2**28 - 1
MAX_NGRAMS = 3_000_000_000  # per order: their slots, at the tables' load, must fit 32 bits
MAX_TOTAL_COUNT = 2**63 - 2**40  # per order; kernels take counts as signed, and this is summed in floats
MAX_EXPANSION = 30_000_000  # the (node, state) pairs of one lattice
MAX_STEPS = 50_000_000  # the (link, state) pairs that a search through it may take at first
MORE_STEPS_PER_LINK = 500  # that it has come to, so that length alone is never refused
MAX_LINE_BYTES = 2**31

NONE = 0xFFFFFFFF  # as a row or slot: no such n-gram; in text: a sentence that starts without <s>
START = 0xFFFFFFFE  # in text: the <s> that opens a sentence, and is never predicted
PADDING = 64  # readable bytes that follow every text buffer, so that kernels may read whole vectors
