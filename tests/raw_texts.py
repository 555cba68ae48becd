"""Strategies for raw text, and for the steps that normalise it."""

from hypothesis import strategies as st

_FRAGMENTS = [
    *"   \n\n.,:!?'\"()[]<>*_`#-+=&%$/\\|0159aIßΣ",
    *[
        "\u0130",
        "\u0301",
        "\u00a0",
        "\u00ad",
        "\u2019",
        "\u0663",
        "\u3002",
        "\u4e2d",
        "\u202f",
        "°C",
        "€",
        "½",
    ],
    *[
        "Add",
        "the",
        "salt",
        "Dr.",
        "st",
        "pm",
        "1984",
        "000",
        "million",
        "<s>",
        "<unk>",
        "<b>",
        "&amp;",
        "```",
    ],
]
raw_texts = st.lists(st.lists(st.sampled_from(_FRAGMENTS), max_size=14).map("".join), min_size=1, max_size=4)
step_names = st.just("spoken") | st.builds(
    lambda steps, case: ",".join([*steps, *case]),
    st.lists(st.sampled_from(["markup", "sentences", "numbers", "punctuation"]), unique=True, min_size=1),
    st.sampled_from([[], ["lower"], ["upper"]]),
)
