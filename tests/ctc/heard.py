"""Emissions in which some labels are heard clearly, and a small model to decode them with."""

import numpy as np

import fastngram as fg

LETTERS = ["<pad>", "|", *"redotshum"]
LINES = ["red otters hum", "otters hum", "red otters", "red hum", "otters hum red otters"]
# "hum" is heard a little less than "hom", so only a model that is consulted gets it right.
UNSURE_U = {"u": 0, "o": 0.5}
HEARD = [*"red|otters|h", UNSURE_U, "m"]
RIGHT = "red otters hum"


def frames_of(labels, heard, blank=0, sure=12.0, pause=1):
    """Logits with a frame for each label, or dict of rivals with their leads, and blanks after it."""
    logits = np.full((len(heard), 1 + pause, len(labels)), -3.0, np.float32)
    logits[:, 1:, blank] = sure
    for frames, label in zip(logits, heard, strict=True):
        for rival, lead in (label if isinstance(label, dict) else {label: 0}).items():
            frames[0, labels.index(rival)] = sure + lead
    return logits.reshape(-1, len(labels))


def model_of(lines=LINES, **options):
    return fg.train(lines, 3, "witten-bell", **options)


def decoded(labels, heard, model=None, **options):
    return fg.CTCDecoder(labels, model, **options).decode(frames_of(labels, heard)).text


def softmax(logits):
    probs = np.exp(logits.astype(np.float64) - logits.max(axis=-1, keepdims=True))
    return probs / probs.sum(axis=-1, keepdims=True)
