cdef void _invert(const double* matrix, double* out, int size) nogil:
    """Invert a positive definite matrix by Gauss-Jordan, which for those needs no pivoting."""
    cdef int pivot, row, column
    cdef double factor
    for row in range(size * size):
        out[row] = matrix[row]
    for pivot in range(size):
        factor, out[pivot * size + pivot] = 1 / out[pivot * size + pivot], 1
        for column in range(size):
            out[pivot * size + column] *= factor
        for row in range(size):
            if row != pivot:
                factor, out[row * size + pivot] = out[row * size + pivot], 0
                for column in range(size):
                    out[row * size + column] -= factor * out[pivot * size + column]
