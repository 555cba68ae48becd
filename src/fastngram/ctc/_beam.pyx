"""The CTC prefix beam search, a frame at a time.

A hypothesis is a prefix and its last label. Its mass is the summed probability of all alignments that lead
there, times the prefix's prior: 10^(weighted LM score, word penalty and hotword bonus, with look-ahead). So
alignments merge if they differ only in blanks, repeats, redundant spaces or subword segmentation. After each
frame the masses are rescaled so that the best hypothesis has the mass 1, and so the sums need no logarithms.

In a closed vocabulary the likeliest label may lead nowhere. The search then widens for a while, to find a
word that fits. It also keeps one transcript that may end, for when no hypothesis has a whole last word.
"""

cimport cython
from libc.math cimport exp, log10
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from fastngram.automata._hotwords cimport HotwordAutomaton
from fastngram.automata.model_automaton cimport LookAhead, Scores, State, Weights, advance_of
from fastngram.base.growing cimport Growing, append, require_below, reserve
from fastngram.base.machine cimport NONE, scramble
from fastngram.ctc._prefixes cimport EMPTY, Prefix, Prefixes, extended, prefix_at
from fastngram.ctc.frames cimport PADDED, USABLE, Columns, Frame, Number, Row, keep_best_labels, read_row
from fastngram.ctc.hypotheses cimport Hypothesis, select_top_k, mass_of, swap

import numpy as np

cdef enum:
    SPARE_PREFIXES = 1 << 13  # that may gather before the unused prefixes are freed
    MAX_HYPOTHESES = 1 << 22
    FEWEST_LABELS = 64  # that a frame may try, however narrow the beam
    WIDE_FRAMES = 25  # for which the search widens at a dead end; about one word

cdef double MIN_BLANK = 1e-30  # the blank's probability in a frame that no other label survives
cdef double MAX_MASS = 1e250  # a cap, so that sums of masses cannot overflow
cdef double MAX_LOG10_GAIN = 100  # the same for the step to the end
cdef double WIDE_LABEL_THRESHOLD = 30  # in nats; sharp models put a wrong letter about 20 behind
cdef double WIDE_BEAM_THRESHOLD = 50

cdef struct Thresholds:
    double label  # as a share of the best label's probability
    double mass   # as a share of the best mass

cdef struct Fallback:  # a prefix that may end, with only blanks after it
    uint32_t prefix
    double acoustic


@cython.final
cdef class Beam:
    """Label i spells the symbols[offsets[i]:offsets[i + 1]]. A beam serves one thread, and may start anew."""

    cdef Prefixes prefixes
    cdef const uint32_t[::1] symbols
    cdef const int64_t[::1] offsets
    cdef object layout  # which owns the memory of the columns
    cdef Columns columns
    cdef double[::1] all_probs
    cdef uint32_t[::1] frame_labels
    cdef double[::1] frame_probs
    cdef Growing hypotheses
    cdef Growing previous
    cdef Growing scratch
    cdef size_t width
    cdef size_t max_recombined  # losers of recombination that are kept, for N-best lists
    cdef Thresholds least      # the usual ones, or the wide ones
    cdef Thresholds usual
    cdef bint is_closed        # the vocabulary
    cdef uint32_t wide_frames  # that are still to come
    cdef Fallback fallback
    cdef double least_mass     # in this step
    cdef double best_mass      # so far in this step
    cdef double scale          # the masses times scale * 10^log_scale are the true ones
    cdef double log_scale
    cdef bint ends_in_blank    # whether all hypotheses do
    cdef size_t prefix_limit
    cdef uint32_t step
    cdef readonly uint32_t frames

    def __init__(self, Prefixes prefixes not None, symbols, offsets):
        self.prefixes = prefixes
        self.symbols = symbols
        self.offsets = offsets
        self.is_closed = not prefixes.automaton.oov.is_allowed
        self.all_probs = np.empty(len(offsets))
        self.frame_labels = np.empty(len(offsets), np.uint32)
        self.frame_probs = np.empty(len(offsets))

    def __dealloc__(self):
        free(self.hypotheses.items)
        free(self.previous.items)
        free(self.scratch.items)

    def start(self, weights, HotwordAutomaton hotwords not None, pruning, size_t recombined):
        """Begin an utterance."""
        self.prefixes.weights = Weights(weights.lm_weight, weights.word_penalty, weights.hotword_weight)
        self.prefixes.automaton.use_hotwords(hotwords)
        self.prefixes.clear()
        self.width = pruning.beam
        self.max_recombined = recombined
        self.least = self.usual = Thresholds(exp(-pruning.label_threshold), exp(-pruning.beam_threshold))
        self.wide_frames = 0
        self.fallback = Fallback(EMPTY, acoustic=0)
        self.scale = 1
        self.log_scale = 0
        self.prefix_limit = SPARE_PREFIXES
        self.step = self.frames = 0
        self.begin_step()
        self.hypothesis_for(EMPTY, NONE).blank_mass = 1

    def feed(self, rows, layout, bint is_linear):
        """Search through frames of 32 or 64 bits, and return how many came before any unusable frame."""
        cdef const float[:, ::1] floats
        cdef const double[:, ::1] doubles
        if layout is not self.layout:
            self.use_layout(layout)
        if <size_t>rows.shape[1] != self.columns.count:
            raise ValueError("the columns do not fit the labels")
        if rows.itemsize == sizeof(float):
            floats = rows
            return self.take_rows(&floats[0, 0], floats.shape[0], is_linear)
        doubles = rows
        return self.take_rows(&doubles[0, 0], doubles.shape[0], is_linear)

    cdef use_layout(self, layout):
        cdef const uint32_t[::1] labels = layout.label_of_column
        cdef const uint32_t[::1] silent = layout.silent_columns
        self.layout = layout
        self.columns = Columns(len(labels), len(silent), &silent[0], &labels[0])

    cdef Py_ssize_t take_rows(self, const Number* rows, Py_ssize_t count, bint is_linear) except -1:
        cdef Frame frame = Frame(0, &self.frame_labels[0], &self.frame_probs[0], 0, 0)
        cdef Columns columns = self.columns
        cdef size_t most_labels = max(2 * self.width, <size_t>FEWEST_LABELS)
        cdef Number* probs = <Number*>&self.all_probs[0]
        cdef Py_ssize_t taken = 0
        cdef bint is_read_again = False
        cdef Row row
        with nogil:
            while taken < count:
                row = read_row(rows, &columns, is_linear, self.least.label, probs, &frame)
                if row == USABLE:
                    is_read_again = self.is_closed and not is_read_again and self.adapt_thresholds(&frame)
                    if is_read_again:
                        continue
                    if frame.size > most_labels:
                        keep_best_labels(&frame, most_labels)
                    self.advance(&frame)
                elif row != PADDED:
                    break
                rows += columns.count
                taken += 1
                self.frames += 1
        return taken

    cdef bint adapt_thresholds(self, const Frame* frame) except -1 nogil:
        """Widen the search at a dead end, or narrow it some frames later. Say whether that was done."""
        cdef bint was_wide = self.wide_frames > 0
        if self.is_at_dead_end(frame):
            self.wide_frames = WIDE_FRAMES
        elif was_wide:
            self.wide_frames -= 1
        self.least = self.usual
        if self.wide_frames:
            self.least.label = min(self.usual.label, exp(-WIDE_LABEL_THRESHOLD))
            self.least.mass = min(self.usual.mass, exp(-WIDE_BEAM_THRESHOLD))
        return was_wide != (self.wide_frames > 0)

    cdef bint is_at_dead_end(self, const Frame* frame) except -1 nogil:
        """Say whether the vocabulary forbids the frame's best label after the best hypothesis."""
        cdef const Hypothesis* best = <Hypothesis*>self.hypotheses.items
        cdef uint32_t number = best.prefix
        cdef int64_t i
        cdef size_t k
        for k in range(frame.size):
            if frame.probs[k] == 1 and (frame.labels[k] != best.last or best.blank_mass > best.label_mass):
                for i in range(self.offsets[frame.labels[k]], self.offsets[frame.labels[k] + 1]):
                    number = extended(self.prefixes, number, self.symbols[i])
                    if number != EMPTY and prefix_at(self.prefixes, number).factor == 0:
                        return True
                break
        return False

    cdef int advance(self, const Frame* frame) except -1 nogil:
        if self.is_closed:
            self.fallback.acoustic += log10(max(frame.blank, MIN_BLANK) / frame.total)
        self.rescale(1 / frame.total)
        if frame.size == 0:
            self.take_blank(frame.blank)
            return 0
        # In a closed vocabulary the likely labels may all lead nowhere, so waiting must stay possible.
        cdef bint tries_blank = frame.blank >= self.least.label or self.is_closed
        self.least_mass = self.least.mass
        if self.prefixes.automaton.hotwords.columns > 1:
            self.least_mass *= 10.0 ** -self.largest_capped_advance()
        self.begin_step()
        self.extend_all(frame, frame.blank if tries_blank else 0)
        if not self.hypotheses.size:
            self.hypotheses, self.previous = self.previous, self.hypotheses
            self.take_blank(max(frame.blank, MIN_BLANK))
            return 0
        self.prune()
        self.note_times()
        if self.is_closed:
            self.improve_fallback()
        if self.prefixes.nodes.size > self.prefix_limit:
            self.free_unused_prefixes()
        return 0

    cdef double largest_capped_advance(self) noexcept nogil:
        """Return the largest advance on a hotword of a high weight, by which the beam threshold must grow.

        The phrase may never end, so its start must not prune the others. At usual weights this gains nothing.
        """
        cdef const Hypothesis* hypotheses = <Hypothesis*>self.hypotheses.items
        cdef const Weights* weights = &self.prefixes.weights
        cdef LookAhead ahead
        cdef double largest = 0
        cdef size_t i
        for i in range(self.hypotheses.size):
            ahead = self.prefixes.automaton.look_ahead(&prefix_at(self.prefixes, hypotheses[i].prefix).state)
            if advance_of(weights, ahead) < weights.hotword_weight * ahead.hotword_bonus:
                largest = max(largest, advance_of(weights, ahead))
        return min(largest, MAX_LOG10_GAIN)

    cdef void rescale(self, double factor) noexcept nogil:
        if 1e-100 < factor < 1e100 and 1e-100 < self.scale < 1e100:
            self.scale *= factor
        else:
            self.log_scale += log10(self.scale) + log10(factor)
            self.scale = 1

    cdef void take_blank(self, double prob) noexcept nogil:
        """Take a frame that has only the blank, as most do. No hypothesis gains on another."""
        cdef Hypothesis* hypotheses = <Hypothesis*>self.hypotheses.items
        cdef size_t i
        self.rescale(prob)
        if not self.ends_in_blank:
            for i in range(self.hypotheses.size):
                hypotheses[i].blank_mass += hypotheses[i].label_mass
                hypotheses[i].label_mass = 0
        self.ends_in_blank = True

    cdef void begin_step(self) noexcept nogil:
        self.hypotheses, self.previous = self.previous, self.hypotheses
        self.hypotheses.size = 0
        self.step += 1
        self.best_mass = 0
        self.ends_in_blank = False

    cdef inline Hypothesis* hypothesis_for(self, uint32_t number, uint32_t last) except NULL nogil:
        """Return this step's hypothesis of a prefix and a last label, which has no mass if it is new."""
        cdef Prefix* prefix = prefix_at(self.prefixes, number)
        cdef uint32_t first = prefix.place if prefix.step == self.step else NONE
        cdef uint32_t place = first
        cdef Hypothesis* hypothesis
        while place != NONE:
            hypothesis = <Hypothesis*>self.hypotheses.items + place
            if hypothesis.last == last:
                return hypothesis
            place = hypothesis.same_prefix
        require_below(self.hypotheses.size, MAX_HYPOTHESES)
        prefix.step = self.step
        prefix.place = self.hypotheses.size
        hypothesis = <Hypothesis*>append(&self.hypotheses, sizeof(Hypothesis))
        hypothesis[0] = Hypothesis(blank_mass=0, label_mass=0, onset_mass=0, prefix=number, last=last,
                                   same_prefix=first)
        return hypothesis

    cdef inline bint enters_beam(self, double mass) noexcept nogil:
        """Update the best mass of this step, and say whether a mass is within the beam threshold of it."""
        self.best_mass = max(self.best_mass, mass)
        return mass > self.least_mass * self.best_mass

    cdef int extend_all(self, const Frame* frame, double blank) except -1 nogil:
        cdef const Hypothesis* old
        cdef double mass, repeated
        cdef size_t i, k
        for i in range(self.previous.size):
            old = <Hypothesis*>self.previous.items + i
            if self.enters_beam(mass_of(old) * blank):
                self.hypothesis_for(old.prefix, old.last).blank_mass += mass_of(old) * blank
            for k in range(frame.size):
                mass = mass_of(old)
                if frame.labels[k] == old.last:  # a repeat is a new label only after a blank
                    mass = old.blank_mass
                    repeated = old.label_mass * frame.probs[k]
                    if self.enters_beam(repeated):
                        self.hypothesis_for(old.prefix, old.last).label_mass += repeated
                # This prunes before the prior is known, and so it must not raise the best mass.
                if mass * frame.probs[k] > self.least_mass * self.best_mass:
                    self.extend(old.prefix, frame.labels[k], mass * frame.probs[k])
        return 0

    cdef inline int extend(self, uint32_t number, uint32_t label, double mass) except -1 nogil:
        cdef Hypothesis* new
        cdef uint32_t longer
        cdef int64_t i
        for i in range(self.offsets[label], self.offsets[label + 1]):
            longer = extended(self.prefixes, number, self.symbols[i])
            if longer != number:
                mass = min(mass * prefix_at(self.prefixes, longer).factor, MAX_MASS)
            if mass == 0:
                return 0
            number = longer
        if self.enters_beam(mass):
            new = self.hypothesis_for(number, label)
            new.label_mass += mass
            new.onset_mass += mass
        return 0

    cdef int prune(self) except -1 nogil:
        """Keep only the hypotheses of the beam, with the best first and rescaled to the mass 1."""
        cdef Hypothesis* hypotheses = <Hypothesis*>self.hypotheses.items
        cdef size_t size = 0
        cdef size_t best = 0
        cdef size_t i
        for i in range(self.hypotheses.size):
            if mass_of(hypotheses + i) > self.least_mass * self.best_mass:
                hypotheses[size] = hypotheses[i]
                size += 1

        cdef bint is_exact = self.least_mass == 0  # then every prefix keeps all its alignments
        cdef size_t survivors = size if is_exact or size == 1 else self.recombine(size)
        cdef size_t in_beam = select_top_k(hypotheses, survivors, self.width)
        size = in_beam + select_top_k(hypotheses + in_beam, size - in_beam, self.max_recombined)
        self.hypotheses.size = size

        for i in range(size):
            if mass_of(hypotheses + i) > mass_of(hypotheses + best):
                best = i
        swap(hypotheses, hypotheses + best)
        cdef double unit = mass_of(hypotheses)
        for i in range(size):
            hypotheses[i].blank_mass /= unit
            hypotheses[i].label_mass /= unit
            hypotheses[i].onset_mass /= unit
        self.rescale(unit)
        return 0

    cdef inline uint64_t recombination_key(self, const Hypothesis* hypothesis) noexcept nogil:
        """Return a hash of all that later scores depend on."""
        cdef const State* state = &prefix_at(self.prefixes, hypothesis.prefix).state
        cdef uint32_t partial_word = state.word_hash ^ state.waiting ^ state.unfinished
        cdef uint64_t of_words = scramble(<uint64_t>state.lm_state << 32 | partial_word)
        return scramble(of_words + (<uint64_t>state.hotword_state << 32 | hypothesis.last))

    cdef Py_ssize_t recombine(self, size_t size) except -1 nogil:
        """Recombine hypotheses that share their state and last label, and return the number of survivors.

        The best hypothesis of each group survives, and is moved to the front.
        """
        cdef Hypothesis* hypotheses = <Hypothesis*>self.hypotheses.items
        cdef size_t capacity = 8
        while capacity < 2 * size:
            capacity *= 2
        reserve(&self.scratch, size + capacity, sizeof(uint64_t))
        cdef uint64_t* keys = <uint64_t*>self.scratch.items  # by survivor
        cdef uint32_t* table = <uint32_t*>(keys + size)
        memset(table, 0xFF, capacity * sizeof(uint32_t))

        cdef size_t survivors = 0
        cdef uint64_t key
        cdef size_t i, slot
        for i in range(size):
            key = self.recombination_key(hypotheses + i)
            slot = (key >> 32) & (capacity - 1)
            while table[slot] != NONE and keys[table[slot]] != key:
                slot = (slot + 1) & (capacity - 1)
            if table[slot] == NONE:
                table[slot] = survivors
                keys[survivors] = key
                swap(hypotheses + survivors, hypotheses + i)
                survivors += 1
            elif mass_of(hypotheses + i) > mass_of(hypotheses + table[slot]):
                swap(hypotheses + table[slot], hypotheses + i)
        return survivors

    cdef void note_times(self) noexcept nogil:
        """Give each symbol the frame in which it began with the most mass, and the frames that it lasts."""
        cdef const Hypothesis* hypothesis
        cdef Prefix* prefix
        cdef bint is_onset
        cdef size_t i
        for i in range(self.hypotheses.size):
            hypothesis = <Hypothesis*>self.hypotheses.items + i
            if hypothesis.label_mass == 0:
                continue
            prefix = prefix_at(self.prefixes, hypothesis.prefix)
            is_onset = 2 * hypothesis.onset_mass > hypothesis.label_mass  # mostly a new label, not a repeat
            if is_onset and hypothesis.onset_mass > prefix.best_onset:
                for _ in range(self.offsets[hypothesis.last + 1] - self.offsets[hypothesis.last]):
                    if hypothesis.onset_mass > prefix.best_onset:
                        prefix.best_onset = hypothesis.onset_mass
                        prefix.first_frame = prefix.last_frame = self.frames
                    prefix = prefix_at(self.prefixes, prefix.parent)
            elif prefix.last_frame + 1 == self.frames and hypothesis.label_mass > hypothesis.blank_mass:
                prefix.last_frame = self.frames

    cdef int improve_fallback(self) except -1 nogil:
        """Make the best hypothesis that may end the fallback, if it is better."""
        cdef const Hypothesis* hypothesis
        cdef double total = self.fallback.acoustic + prefix_at(self.prefixes, self.fallback.prefix).prior
        cdef double mass = 10.0 ** (total - log10(self.scale) - self.log_scale)
        cdef size_t i
        for i in range(self.hypotheses.size):
            hypothesis = <Hypothesis*>self.hypotheses.items + i
            if mass_of(hypothesis) > mass and self.prefixes.ended(hypothesis.prefix) != NONE:
                mass = mass_of(hypothesis)
                self.fallback = Fallback(hypothesis.prefix, self.acoustic_score(hypothesis))
        return 0

    cdef int free_unused_prefixes(self) except -1 nogil:
        cdef Hypothesis* hypotheses = <Hypothesis*>self.hypotheses.items
        reserve(&self.scratch, self.hypotheses.size + 1, sizeof(uint64_t))
        cdef uint32_t* numbers = <uint32_t*>self.scratch.items
        cdef size_t i
        for i in range(self.hypotheses.size):
            numbers[i] = hypotheses[i].prefix
        numbers[self.hypotheses.size] = self.fallback.prefix
        self.prefixes.keep_only(numbers, self.hypotheses.size + self.is_closed)
        self.fallback.prefix = numbers[self.hypotheses.size]
        for i in range(self.hypotheses.size):
            hypotheses[i].prefix = numbers[i]
        # The next collection comes when the unsettled prefixes have doubled.
        self.prefix_limit = 2 * self.prefixes.nodes.size - self.prefixes.settled + SPARE_PREFIXES
        return 0

    cdef int end_all(self) except -1 nogil:
        """Extend each hypothesis that may end by the end of the transcript."""
        cdef const Hypothesis* old
        cdef uint32_t ended
        cdef double gain
        cdef size_t i
        for i in range(self.previous.size):
            old = <Hypothesis*>self.previous.items + i
            ended = self.prefixes.ended(old.prefix)
            if ended != NONE:
                gain = prefix_at(self.prefixes, ended).prior - prefix_at(self.prefixes, old.prefix).prior
                gain = min(gain, MAX_LOG10_GAIN)
                self.hypothesis_for(ended, NONE).blank_mass += mass_of(old) * 10.0 ** gain
        return 0

    cdef int end_fallback(self) except -1 nogil:
        cdef uint32_t ended = self.prefixes.ended(self.fallback.prefix)
        self.hypothesis_for(ended, NONE).blank_mass = 1
        self.scale = 1
        self.log_scale = self.fallback.acoustic + prefix_at(self.prefixes, ended).prior
        return 0

    def finish(self):
        """End the utterance."""
        with nogil:
            self.begin_step()
            self.end_all()
            if not self.hypotheses.size:
                self.end_fallback()

    def totals(self):
        """Return the total of each hypothesis. Before the end, that includes look-ahead."""
        cdef const Hypothesis* hypothesis
        cdef const Prefix* prefix
        cdef size_t i
        totals = []
        for i in range(self.hypotheses.size):
            hypothesis = <Hypothesis*>self.hypotheses.items + i
            prefix = prefix_at(self.prefixes, hypothesis.prefix)
            totals.append(self.acoustic_score(hypothesis) + self.prefixes.prior_of(prefix))
        return totals

    def result_fields(self, size_t place):
        """Return a hypothesis's text, named scores and path: the fields of `Decoded` after the total."""
        if place >= self.hypotheses.size:
            raise IndexError(place)
        cdef const Hypothesis* hypothesis = <Hypothesis*>self.hypotheses.items + place
        cdef const Prefix* prefix = prefix_at(self.prefixes, hypothesis.prefix)
        text, path = self.prefixes.text_and_path(EMPTY, hypothesis.prefix)
        cdef const Scores* scores = &prefix.scores
        return ((<bytes>text).decode("utf-8", "replace").rstrip(" "), self.acoustic_score(hypothesis),
                scores.log10, scores.oov_penalty, scores.words, scores.hotwords, scores.tokens, scores.oovs,
                path, self.frames)

    def newly_settled(self):
        """Return the bytes and the path that all hypotheses have come to share since the last call."""
        cdef const Hypothesis* hypotheses = <Hypothesis*>self.hypotheses.items
        cdef uint32_t common = self.fallback.prefix if self.is_closed else hypotheses[0].prefix
        cdef size_t i
        for i in range(self.hypotheses.size):
            common = self.prefixes.common_prefix(common, hypotheses[i].prefix)
        settled = self.prefixes.text_and_path(self.prefixes.reported, common)
        self.prefixes.reported = common
        return settled

    def unsettled(self, size_t place):
        """Return the bytes and the path that a hypothesis has after all that newly_settled() has given."""
        if place >= self.hypotheses.size:
            raise IndexError(place)
        cdef const Hypothesis* hypothesis = <Hypothesis*>self.hypotheses.items + place
        return self.prefixes.text_and_path(self.prefixes.reported, hypothesis.prefix)

    cdef double acoustic_score(self, const Hypothesis* hypothesis) noexcept nogil:
        cdef double log10_mass = log10(mass_of(hypothesis)) + log10(self.scale) + self.log_scale
        return log10_mass - prefix_at(self.prefixes, hypothesis.prefix).prior
