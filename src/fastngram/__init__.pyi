# What type checkers see of the names that __init__.py imports on first use.

from fastngram import compat as compat
from fastngram import reference as reference
from fastngram.base.errors import FastNgramError as FastNgramError
from fastngram.base.errors import FastNgramWarning as FastNgramWarning
from fastngram.base.errors import InputError as InputError
from fastngram.base.errors import OptionError as OptionError
from fastngram.counts.counts import Counts as Counts
from fastngram.counts.counts_of_counts import GoodTuring as GoodTuring
from fastngram.ctc.decoder import CTCDecoder as CTCDecoder
from fastngram.ctc.decoder import CTCStream as CTCStream
from fastngram.ctc.results import Transcript as Transcript
from fastngram.em.fitting import WeightFit as WeightFit
from fastngram.em.fitting import fit_weights as fit_weights
from fastngram.em.fitting import token_posteriors as token_posteriors
from fastngram.lattices.reading import Lattice as Lattice
from fastngram.lattices.reading import read_lattices as read_lattices
from fastngram.lattices.reading import stream_lattices as stream_lattices
from fastngram.lists.nbest import NBest as NBest
from fastngram.lists.reading import read_nbest as read_nbest
from fastngram.lists.reading import stream_nbest as stream_nbest
from fastngram.lists.words import Word as Word
from fastngram.loading.load import load as load
from fastngram.mixing.mixture import Mixture as Mixture
from fastngram.mixing.streams import read_streams as read_streams
from fastngram.models.model import Model as Model
from fastngram.models.pruning import prune as prune
from fastngram.models.results import Encoded as Encoded
from fastngram.models.results import Perplexity as Perplexity
from fastngram.models.results import TokenScores as TokenScores
from fastngram.rescoring.parameters import Parameters as Parameters
from fastngram.rescoring.report import Report as Report
from fastngram.rescoring.report import Rescored as Rescored
from fastngram.rescoring.rescore import rescore as rescore
from fastngram.rescoring.tuning import Tuned as Tuned
from fastngram.rescoring.tuning import tune as tune
from fastngram.scoring.steps import Step as Step
from fastngram.text.vocabulary import Vocabulary as Vocabulary
from fastngram.training.train import count as count
from fastngram.training.train import count_to_file as count_to_file
from fastngram.training.train import train as train
from fastngram.training.train import train_to_file as train_to_file
from fastngram.word_errors.calibration import Calibration as Calibration
from fastngram.word_errors.rate import WordErrors as WordErrors
from fastngram.word_errors.rate import wer as wer

__version__: str
