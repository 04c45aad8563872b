# The settings and the map, in the form that the loops need.

cdef class Model:
    """Made once from BeaconEkfSettings and Landmarks."""

    cdef double travel_noise, sideways_noise, veer_noise, turn_noise, drift_noise, spin_noise
    cdef double range_noise, range_noise_share, bearing_noise
    cdef double clutter_density, outlier_share, calibration_time
    cdef double offset_variance
    cdef bint is_cartesian, uses_bearings, is_depth, uses_ids, adapts
    cdef double gate[3]  # the largest squared Mahalanobis distance, by degrees of freedom
    cdef Gaussian prior  # of the calibration

    cdef dict index_of
    cdef const double[:, ::1] beacons  # x, y, z and radius
    cdef double tallest, lowest, widest
    cdef int axis  # the map's longer one
    cdef const Py_ssize_t[::1] order  # of the beacons along it
    cdef const double[::1] along  # their coordinates, in that order

    def __init__(self, settings, landmarks):
        s = settings
        self.travel_noise, self.sideways_noise = s.travel_noise, s.sideways_noise
        self.veer_noise, self.turn_noise = s.veer_noise, s.turn_noise
        self.drift_noise, self.spin_noise = s.drift_noise, s.spin_noise
        self.range_noise, self.range_noise_share = s.range_noise, s.range_noise_share
        self.bearing_noise, self.calibration_time = s.bearing_noise, s.calibration_time
        self.clutter_density, self.outlier_share = s.clutter_density, s.outlier_share
        self.is_cartesian = s.sighting_model == "cartesian"
        self.uses_bearings = s.sighting_model != "range"
        self.is_depth, self.uses_ids, self.adapts = s.range_kind == "depth", s.use_ids, s.adapt_noise
        for freedom in (1, 2):
            self.gate[freedom] = chdtri(freedom, 1 - s.gate_probability)
        calibration = {
            TRAVEL_SCALE: (1, s.travel_scale_sigma),
            TURN_SCALE: (1, s.turn_scale_sigma),
            VEER: (0, s.veer_sigma),
            GYRO_BIAS: (0, s.gyro_bias_sigma),
            RANGE_SCALE: (s.range_scale, s.range_scale_sigma),
            RANGE_OFFSET: (s.range_offset, s.range_offset_sigma),
            BEARING_OFFSET: (0, s.bearing_offset_sigma),
        }
        for index, (value, sigma) in calibration.items():
            self.prior.mean[index], self.prior.cov[index][index] = value, sigma**2
        self.prior.size = OFFSETS
        self.offset_variance = s.anchor_offset_sigma**2
        for index in range(OFFSETS, SIZE):
            self.prior.cov[index][index] = self.offset_variance

        self.index_of = landmarks.index_of
        self.beacons = np.column_stack([landmarks.positions, landmarks.heights, landmarks.radii])
        self.tallest = np.fmax.reduce(landmarks.heights)
        self.lowest = np.fmin.reduce(landmarks.heights)
        self.widest = landmarks.radii.max()
        self.axis = np.ptp(landmarks.positions, axis=0).argmax()
        order = np.argsort(landmarks.positions[:, self.axis])
        self.order, self.along = order, landmarks.positions[order, self.axis]

    cdef Py_ssize_t first_beyond(self, double coordinate):
        """Bisect `along`, so that a lookup reads only a strip of a large map."""
        cdef Py_ssize_t low = 0, high = self.along.shape[0], middle
        while low < high:
            middle = (low + high) // 2
            if self.along[middle] < coordinate:
                low = middle + 1
            else:
                high = middle
        return low
