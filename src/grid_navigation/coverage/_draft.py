"""A coverage path in the making."""

import math

from grid_core import Bools, Floats
from grid_core.polylines import cut_up, parts_where, subdivided
from grid_navigation.coverage import _pieces
from grid_navigation.coverage._directions import Walls
from grid_navigation.coverage._job import Ends, Job
from grid_navigation.coverage._kernels._area_kernels import Polisher
from grid_navigation.coverage._lanes import lanes_of
from grid_navigation.coverage._ordering import join_up, slot_in
from grid_navigation.coverage._rooms import find_rooms

_PIECE = 2.0  # tool widths between the places at which the path may be cut or bent


class Draft:
    """A path in nodes, and a tally of what it covers."""

    def __init__(self, job: Job, floor: Bools, ends: Ends, least_gain: float) -> None:
        self._job, self._ends, self.path = job, ends, ends.start[None]
        self._closest = _pieces.outlines(job, job.closest)
        self._walls = Walls.along(job, self._closest)
        self.tally = _pieces.sample(job, floor, self._walls)
        self.sample_area = (self.tally.pitch * job.planner.field.spacing) ** 2  # m^2
        self._least_samples = least_gain / self.sample_area
        self.price = 0.0  # of a sample, as a length

    @property
    def share_left(self) -> float:
        return self.tally.missed / max(self.tally.wanted, 1)

    def wall_passes(self, price: float) -> list[Floats]:
        job = self._job
        is_closest = job.standoff == job.closest
        lines = self._closest if is_closest else _pieces.outlines(job, job.standoff)
        laps = _pieces.worth_a_lap(job, lines)
        return _pieces.add_paying_parts(self.tally, laps, price, _PIECE * job.width)

    def lanes(self) -> list[Floats]:
        # A little lower, since the links and the polish get some of what the lanes leave.
        job, price = self._job, 0.7 * self.price
        rooms = find_rooms(self.tally.gaps(), self._walls, job.width, job.width / price)
        lanes = [lane for room in rooms for lane in lanes_of(job, room, price)]
        for lane in lanes:
            self.tally.add(lane)
        return lanes

    def parts_of(self, line: Floats) -> list[Floats]:
        """Return the pieces of an earlier path that can still be driven, and still pay."""
        job = self._job
        line = subdivided(line, job.reach)
        is_free = job.space.are_clear(line[:-1], line[1:]) & (job.clearance_near(line[1:]) > 0)
        parts = parts_where(line, is_free)
        return _pieces.add_paying_parts(self.tally, parts, self.price, _PIECE * job.width)

    def fill_gaps(self) -> None:
        """Give the gaps that pay pieces of their own, and make the path again."""
        self.drive(slot_in(self._paying_pieces(), self._patches()), is_in_order=True)

    def _paying_pieces(self) -> list[Floats]:
        """Return the path in pieces and in order, without its links."""
        is_kept = _pieces.remove_links(self.tally, self.path, self.price)
        return cut_up(self.path, _PIECE * self._job.width, is_kept)

    def _patches(self) -> list[Floats]:
        """Return pieces for the gaps. They must pay twice over, since each will need its links."""
        job, tally = self._job, self.tally
        pieces = _pieces.add_paying_parts(tally, self._closest, self.price / 2, job.reach)
        least = max(self._least_samples, job.width / self.price)
        return pieces + _pieces.add_spots(job, tally, least)

    def drive(self, pieces: list[Floats], *, is_in_order: bool) -> None:
        """Make the path of these pieces, and polish it."""
        job, longest = self._job, _PIECE * self._job.width
        path = join_up(job, self._ends, pieces, self._closest, is_in_order=is_in_order)
        path = subdivided(path, longest)
        self.tally.clear()
        self.tally.add(path)
        bend, cusp = job.prices.bend * job.width, job.prices.cusp * job.width
        prices = self.price, job.turn_price, bend, cusp
        _, heading, finish = self._ends
        self.path = Polisher(self.tally, path, prices, longest, heading, finish is not None).run()

    def drop_tail(self) -> None:
        """End the path where it stops paying, and so short of its finish."""
        while len(self.path) > 1:
            last = self.path[-2:]
            if self.tally.remove(last) * self.price > math.dist(*last):
                self.tally.add(last)
                return
            self.path = self.path[:-1]
