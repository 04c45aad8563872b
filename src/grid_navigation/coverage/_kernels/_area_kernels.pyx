# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True
"""The inner loops of area coverage. coverage/planner.py explains the method.

Positions are (column, row) on a clearance field's lattice, and lengths are in nodes. The modules
in coverage/ build the arrays, so every index in them is in range.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, atan2, cos, fabs, sin, sqrt

include "_area_space.pxi"
include "_area_floor.pxi"
include "_area_outlines.pxi"
include "_area_tally.pxi"
include "_area_strips.pxi"
include "_area_roadmap.pxi"
include "_area_order.pxi"
include "_area_polish.pxi"
