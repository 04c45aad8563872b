# Where to put a room's lanes, by dynamic programming across the room.

def choose_strips(
    const float[:, ::1] worth_below, Py_ssize_t widest, float bin_length, float lane_price
):
    """Return the least cost, and the strips that give it as rows of (first row, end row).

    `worth_below[row, bin]` is the worth of the floor in all lower rows of a bin, as a length of
    path. A strip costs its lanes' length, `lane_price` for each, and the worth of what it leaves.
    """
    cdef Py_ssize_t rows = worth_below.shape[0] - 1, bins = worth_below.shape[1], end, width, index
    cdef double[::1] best = np.zeros(rows + 1)
    cdef int[::1] chosen = np.zeros(rows + 1, np.intc)  # the last strip's width, or 0 for none
    cdef double cost
    cdef float worth
    cdef int driven, lanes, is_driven, was_driven
    with nogil:
        for end in range(1, rows + 1):
            best[end] = best[end - 1]
            for index in range(bins):
                best[end] += worth_below[end, index] - worth_below[end - 1, index]
            if best[end] == best[end - 1]:
                continue
            for width in range(1, min(widest, end) + 1):
                # A trifle that grows with the square of the width spreads the lanes evenly.
                cost = best[end - width] + 0.01 * lane_price * width * width / (widest * widest)
                if cost >= best[end]:
                    continue
                driven = lanes = was_driven = 0
                for index in range(bins):
                    worth = worth_below[end, index] - worth_below[end - width, index]
                    is_driven = worth > bin_length
                    driven += is_driven
                    lanes += is_driven > was_driven
                    was_driven = is_driven
                    if not is_driven and worth > 0:
                        cost += worth
                cost += driven * bin_length + lanes * lane_price
                if cost < best[end]:
                    best[end], chosen[end] = cost, width
    strips, end = [], rows
    while end:
        if chosen[end]:
            strips.append((end - chosen[end], end))
        end -= max(chosen[end], 1)
    return best[rows], np.array(strips[::-1], np.intp).reshape(-1, 2)
