"""Hard limits and reserved ids. The kernels have the same values in machine.pxd."""

MAX_ORDER = 32
MAX_WORDS = 2**28 - 1
MAX_NGRAMS = 3_000_000_000  # per order: at the tables' load factor, slot numbers must fit in 32 bits
MAX_TOTAL_COUNT = 2**63 - 2**40  # per order; kernels use signed counts; the margin covers float rounding
MAX_EXPANSION = 30_000_000  # the (node, LM state) pairs of one lattice
MAX_STEPS = 50_000_000  # a lattice search's initial budget of (link, LM state) pairs to visit
MORE_STEPS_PER_LINK = 500  # added to that budget at each link, so that no lattice fails for length alone
MAX_LINE_BYTES = 2**31

NONE = 0xFFFFFFFF  # as a row or slot: no such n-gram; in text: a sentence that starts without <s>
START = 0xFFFFFFFE  # in text: the <s> that opens a sentence, and is never predicted
PADDING = 64  # readable bytes that follow every text buffer, so that kernels may read whole vectors
