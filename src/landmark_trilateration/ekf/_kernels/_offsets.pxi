# The offsets of single anchors. An anchor that a filter takes for sound has none in its state.

cdef int offset_of(const Gaussian* state, Py_ssize_t beacon):
    """Return where a beacon's offset is in the state, or -1."""
    cdef int i
    for i in range(OFFSETS, state.size):
        if state.biased[i - OFFSETS] == beacon:
            return i
    return -1


cdef bint have_same_offsets(const Gaussian* a, const Gaussian* b):
    return a.size == b.size and not memcmp(
        a.biased, b.biased, (a.size - OFFSETS) * sizeof(Py_ssize_t)
    )


cdef void swap_offsets(Gaussian* state, int a, int b):
    cdef int i
    cdef Py_ssize_t* biased = state.biased
    biased[a - OFFSETS], biased[b - OFFSETS] = biased[b - OFFSETS], biased[a - OFFSETS]
    state.mean[a], state.mean[b] = state.mean[b], state.mean[a]
    for i in range(state.size):
        state.cov[a][i], state.cov[b][i] = state.cov[b][i], state.cov[a][i]
    for i in range(state.size):
        state.cov[i][a], state.cov[i][b] = state.cov[i][b], state.cov[i][a]


cdef void add_offset(Gaussian* state, Py_ssize_t beacon, double variance):
    """Offsets are kept in the order of their beacons, so that filters can be blended."""
    cdef int i, at = state.size
    state.size += 1
    for i in range(at):
        state.cov[i][at] = state.cov[at][i] = 0
    state.biased[at - OFFSETS], state.mean[at], state.cov[at][at] = beacon, 0, variance
    while at > OFFSETS and state.biased[at - OFFSETS - 1] > beacon:
        swap_offsets(state, at - 1, at)
        at -= 1


cdef void drop_offset(Gaussian* state, int at):
    """Marginalize: what was learnt of the rest stays."""
    cdef int i
    for i in range(at + 1, state.size):
        swap_offsets(state, i - 1, i)
    state.size -= 1


cdef void acquit(Gaussian* state, double tolerance):
    """Set to 0 and drop each offset that is known to be small.

    No real anchor is exact, so in time some offset would always win. In a poor geometry it would
    then move the pose far, on the strength of errors that it does not describe.
    """
    cdef int at
    cdef Row zero
    cdef Gaussian before
    for at in range(state.size - 1, OFFSETS - 1, -1):
        if fabs(state.mean[at]) + 2 * sqrt(state.cov[at][at]) < tolerance:
            memset(&zero, 0, sizeof(zero))
            zero.innovation, zero.jacobian[at], zero.noise = -state.mean[at], 1, 1e-12
            before = state[0]
            add_row(state, &before, &zero)
            drop_offset(state, at)
