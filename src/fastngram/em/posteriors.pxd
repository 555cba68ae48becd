# The E-step for interpolation weights: which model each token is likely to have come from. The M-step is in
# fitting.py. EM is from Dempster, Laird and Rubin (1977), and its use for these weights from Jelinek and
# Mercer (1980), as set out in the Handbook of Standards and Resources for Spoken Language Systems (1997).
#
#     P(token)      =  the sum over the models k of  weight_k P_k(token)
#     P(k | token)  =  weight_k P_k(token) / P(token)


cdef inline double e_step(const double* probs, const double* weights, Py_ssize_t models,
                          double* out_posteriors, Py_ssize_t stride) noexcept nogil:
    """Return P(token) for one token, and write P(k | token) to out_posteriors[k * stride].

    The caller leaves out a token that is zero in every model, and scales up a token that could underflow.
    """
    cdef double mixed = 0
    cdef Py_ssize_t k
    for k in range(models):
        mixed += weights[k] * probs[k]
    cdef double inverse = 1 / mixed
    for k in range(models):
        out_posteriors[k * stride] = weights[k] * probs[k] * inverse
    return mixed
