"""Make the sample's emissions: flite speaks each reference, and wav2vec2 hears it through noise.

python scripts/make_sample_emissions.py      (needs flite, torch, transformers and soundfile)
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import torch
from transformers import AutoModelForCTC, AutoProcessor

SAMPLE = Path(__file__).parents[1] / "src/fastngram/sample"
MODEL = "facebook/wav2vec2-base-960h"
RATE = 16_000
SIGNAL_TO_NOISE_DB = 24
MIN_LOG_PROB = -9  # this, and rounding to halves, make the file small


def spoken(text: str, random: np.random.Generator) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        subprocess.run(["flite", "-voice", "slt", "-t", text, "-o", path], check=True)
        speech, _ = soundfile.read(path)
    return speech + random.normal(0, speech.std() * 10 ** (-SIGNAL_TO_NOISE_DB / 20), len(speech))


def main() -> None:
    processor = AutoProcessor.from_pretrained(MODEL)
    model = AutoModelForCTC.from_pretrained(MODEL)
    random = np.random.default_rng(0)
    emissions = {}
    for line in (SAMPLE / "references.txt").read_text(encoding="utf-8").splitlines():
        name, text = line.split(" ", 1)
        inputs = processor(spoken(text, random), sampling_rate=RATE, return_tensors="pt")
        with torch.no_grad():
            log_probs = model(**inputs).logits[0].log_softmax(dim=1).numpy()
        emissions[name] = (np.round(2 * log_probs.clip(min=MIN_LOG_PROB)) / 2).astype(np.float16)
    np.savez_compressed(SAMPLE / "emissions.npz", **emissions)
    (SAMPLE / "vocab.json").write_text(json.dumps(processor.tokenizer.get_vocab()) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
