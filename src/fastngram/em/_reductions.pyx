"""The E-step summed over a block of tokens, in a fixed order, so that every machine gets the same bits.

`probs` has a row for each token and a column for each model.
"""

from libc.math cimport log

from fastngram.base.machine cimport choose_paths, dot
from fastngram.em.posteriors cimport e_step

import numpy as np

choose_paths()

cdef enum:
    TILE = 256  # tokens at a time. Their posteriors get a row for each model, so that the sums vectorise.

cdef double SMALL = 1e-140  # the product of two numbers above this cannot underflow


def best_probs(const double[:, ::1] probs):
    """Return the highest probability that any model gives each token."""
    cdef double[::1] result = np.empty(probs.shape[0])
    cdef double best
    cdef Py_ssize_t token, model
    with nogil:
        for token in range(probs.shape[0]):
            best = 0
            for model in range(probs.shape[1]):
                best = max(best, probs[token, model])
            result[token] = best
    return result.base


cdef double sum_of_logs(const double* probs, Py_ssize_t count) noexcept nogil:
    """Return the sum of the natural logarithms of the probabilities.

    It multiplies until the product nears underflow. That makes EM 1.2 times as fast as a log for each token.
    """
    cdef double total = 0
    cdef double product = 1
    cdef Py_ssize_t i
    for i in range(count):
        if probs[i] < SMALL:
            total += log(probs[i])
        else:
            product *= probs[i]
        if product < SMALL:
            total += log(product)
            product = 1
    return total + log(product)


def sum_posteriors(const double[:, ::1] probs, const double[::1] weights, bint with_products):
    """Return the log-likelihood, the sum of each model's posteriors, and the sum of each pair's products.

    The products are left at zero unless `with_products` is set.
    """
    cdef Py_ssize_t models = probs.shape[1]
    cdef double log_likelihood = 0
    cdef double[::1] sums = np.zeros(models)
    cdef double[:, ::1] products = np.zeros((models, models))

    cdef double[:, ::1] posteriors = np.empty((models, TILE))
    cdef double[::1] mixed = np.empty(TILE)
    cdef double[::1] ones = np.ones(TILE)
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t size, i, model, other
    with nogil:
        while start < probs.shape[0]:
            size = min(<Py_ssize_t>TILE, probs.shape[0] - start)
            for i in range(size):
                mixed[i] = e_step(&probs[start + i, 0], &weights[0], models, &posteriors[0, i], TILE)
            log_likelihood += sum_of_logs(&mixed[0], size)
            for model in range(models):
                for i in range(size, TILE):  # the last tile may not be full
                    posteriors[model, i] = 0
                sums[model] += dot(&posteriors[model, 0], &ones[0], TILE)
                if with_products:
                    for other in range(model + 1):
                        products[other, model] += dot(&posteriors[other, 0], &posteriors[model, 0], TILE)
                        products[model, other] = products[other, model]
            start += size
    return log_likelihood, sums.base, products.base


def posteriors_by_token(const double[:, ::1] probs, const double[::1] weights):
    """Return P(model | token), in the shape of `probs`."""
    cdef double[:, ::1] posteriors = np.empty((probs.shape[0], probs.shape[1]))
    cdef Py_ssize_t token
    with nogil:
        for token in range(probs.shape[0]):
            e_step(&probs[token, 0], &weights[0], probs.shape[1], &posteriors[token, 0], 1)
    return posteriors.base
