# From a scan's points to a surface: evenly spaced points, each with its normal.

# In metres:
cdef double SPACING = 0.05  # between the points that are kept
cdef double PATCH = 0.12  # of surface to each side of a point, from which its normal is taken
cdef double CLUTTER = 0.15  # the spread of a patch that counts although it is not flat
cdef double MOST_NOISE = 0.04  # beyond which it is clutter, and no noise
cdef double PATCH_BY_NOISE = 9.0  # times the noise of the ranges, if that is longer

cdef struct Patch:
    double nx, ny  # the normal
    double length, thickness  # the standard deviations of its points along and across it


cdef void _select(double* rows, Py_ssize_t count, int width, int column, Py_ssize_t rank) nogil:
    """Reorder rows so that the one at `rank` has none greater before it, and none less after."""
    cdef Py_ssize_t low = 0, high = count - 1, left, right
    cdef double pivot
    cdef int i
    while low < high:  # Hoare's quickselect
        pivot, left, right = rows[rank * width + column], low, high
        while left <= right:
            while rows[left * width + column] < pivot:
                left += 1
            while pivot < rows[right * width + column]:
                right -= 1
            if left <= right:
                for i in range(width):
                    rows[left * width + i], rows[right * width + i] = (
                        rows[right * width + i], rows[left * width + i]
                    )
                left, right = left + 1, right - 1
        if right < rank:
            low = left
        if rank < left:
            high = right


cdef double _range_noise(const double[:, ::1] points, double x, double y, double* work) nogil:
    """Of three noisy ranges on a smooth surface, a - 2b + c has a median size of 1.65 sigma."""
    cdef Py_ssize_t index, count = points.shape[0] - 2
    for index in range(count + 2):
        work[index] = sqrt((points[index, 0] - x) ** 2 + (points[index, 1] - y) ** 2)
    for index in range(count):
        work[index] = fabs(work[index] - 2 * work[index + 1] + work[index + 2])
    _select(work, count, 1, 0, count // 2)
    return fmin(work[count // 2] / 1.65, MOST_NOISE)


cdef void _measure_outline(const double[:, ::1] points, double* along, double* work) nogil:
    """Give each point its distance along the outline.

    Unsmoothed, the noise would add length. A median keeps the jumps.
    """
    cdef Py_ssize_t index, other, count = points.shape[0], half = min(count // 150, 50)
    cdef double smooth[2]
    cdef double last_x = 0, last_y = 0
    cdef int axis
    for index in range(count):
        for axis in range(2):
            for other in range(2 * half + 1):
                work[other] = points[min(max(index + other - half, 0), count - 1), axis]
            _select(work, 2 * half + 1, 1, 0, half)
            smooth[axis] = work[half]
        along[index] = 0
        if index:
            along[index] = along[index - 1]
            along[index] += sqrt((smooth[0] - last_x) ** 2 + (smooth[1] - last_y) ** 2)
        last_x, last_y = smooth[0], smooth[1]


cdef Patch _fit_patch(const double[:, ::1] points, Py_ssize_t first, Py_ssize_t end) nogil:
    """Fit a line to a run of points, by total least squares."""
    cdef double x, y, sx = 0, sy = 0, xx = 0, xy = 0, yy = 0, count = end - first
    cdef Py_ssize_t index
    cdef Patch patch
    for index in range(first, end):
        x, y = points[index, 0] - points[first, 0], points[index, 1] - points[first, 1]
        sx, sy, xx, xy, yy = sx + x, sy + y, xx + x * x, xy + x * y, yy + y * y
    xx, xy, yy = xx - sx * sx / count, xy - sx * sy / count, yy - sy * sy / count
    cdef double stretch = sqrt((xx - yy) ** 2 + 4 * xy * xy)
    patch.length = sqrt(fabs(xx + yy + stretch) / (2 * count))
    patch.thickness = sqrt(fabs(xx + yy - stretch) / (2 * count))
    _weakest(xx, xy, yy, &patch.nx, &patch.ny)
    return patch


cdef Patch _straightest_three(const double[:, ::1] points, Py_ssize_t middle) nogil:
    cdef Patch best, patch
    cdef Py_ssize_t first, back
    for back in range(3):
        first = min(max(middle - back, 0), points.shape[0] - 3)
        patch = _fit_patch(points, first, first + 3)
        if not back or patch.thickness - best.thickness < 0.01 * (best.length - patch.length):
            best = patch
    return best


def surface(const double[:, ::1] points, double lidar_x, double lidar_y):
    """Return rows of x, y and a normal that faces the lidar, for points in beam order."""
    cdef Py_ssize_t count = points.shape[0], index, first = 0, end = 0, kept = 0
    if count < 3 or points.shape[1] != 2:
        return np.empty((0, 4))
    result = np.empty((count, 4))
    cdef double[:, ::1] rows = result, work = np.empty((2, count))
    cdef double* along = &work[1, 0]
    cdef double noise, reach, x, y, facing
    cdef Patch patch
    with nogil:
        noise = _range_noise(points, lidar_x, lidar_y, &work[0, 0])
        _measure_outline(points, along, &work[0, 0])
        reach = fmax(PATCH, PATCH_BY_NOISE * noise)
        for index in range(count):
            if index and floor(along[index] / SPACING) == floor(along[index - 1] / SPACING):
                continue
            while first < index and along[first] < along[index] - reach:
                first += 1
            while end < count and along[end] <= along[index] + reach:
                end += 1
            if end - first < 3:
                patch = _straightest_three(points, index)
            else:
                patch = _fit_patch(points, first, end)
            x, y = lidar_x - points[index, 0], lidar_y - points[index, 1]
            facing = (patch.nx * x + patch.ny * y) / fmax(sqrt(x * x + y * y), 1e-9)
            # Points on both sides of a jump in range line up too, but along the beam.
            if fabs(facing) > 0.1 and (
                patch.thickness < fmax(SIGMA / 2, 1.5 * noise) or patch.length < CLUTTER
            ):
                facing = 1 if facing > 0 else -1
                rows[kept, 0], rows[kept, 1] = points[index, 0], points[index, 1]
                rows[kept, 2], rows[kept, 3] = facing * patch.nx, facing * patch.ny
                kept += 1
    return result[:kept]
