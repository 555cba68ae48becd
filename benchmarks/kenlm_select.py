"""The peer for sifting documents: what one would write around kenlm and sentencepiece.

python kenlm_select.py MODEL DOCUMENTS [TOKENIZER]
"""

import json
import sys

import kenlm

if __name__ == "__main__":
    model = kenlm.Model(sys.argv[1])
    tokenizer = None
    if len(sys.argv) > 3:
        import sentencepiece

        tokenizer = sentencepiece.SentencePieceProcessor(model_file=sys.argv[3])
    for record in map(json.loads, open(sys.argv[2], encoding="utf-8")):
        log10 = tokens = 0
        for line in record["text"].split("\n"):
            words = tokenizer.encode_as_pieces(line) if tokenizer else line.split()
            if words:
                log10 += model.score(" ".join(words) if tokenizer else line)
                tokens += len(words) + 1
        record["perplexity"] = 10 ** (-log10 / tokens) if tokens else None
        print(json.dumps(record))
