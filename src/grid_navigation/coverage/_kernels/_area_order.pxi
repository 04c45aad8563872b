# The order and the direction in which to drive the pieces. _ordering.py explains the method.

cdef enum:
    _NEAR_ENDS = 10  # how many others an end may be linked to
    _LOOSE_ENDS = 4  # of those, which no other piece touches
    _MOST_SEEN = 120  # ends, in looking for them
    _MOST_LINKS = 4  # that one exchange replaces
    _WIDEST_AFTER_A_KICK = 2000  # positions that an exchange rewrites; this keeps the time linear
    _MOST_UNDONE = 256  # exchanges after one kick

cdef struct Exchange:  # cuts the links (0, 1), (2, 3)... of `ends`, and joins `ends[i]` to `to[i]`
    int count
    int ends[2 * _MOST_LINKS]
    int to[2 * _MOST_LINKS]

cdef packed struct KnownLink:
    long long key
    double cost  # a negative number says only that the cost is above its size


@cython.final
cdef class OrderSearch:
    """End 0 is the start, piece p has the ends 2p + 1 and 2p + 2, and the last end is the finish.

    If `places` has none for the finish, it is anywhere.
    `order` lists the ends as they are driven, so links join its positions (0, 1), (2, 3)...
    """

    cdef Roadmap roadmap
    cdef const int[::1] places  # of each end, on the roadmap
    cdef const double[:, ::1] headings  # out of the piece at each end
    cdef int[::1] order, position, rewritten, queue, first_end, next_end
    cdef int[:, ::1] near
    cdef double[:, ::1] near_costs
    cdef unsigned char[::1] is_queued
    cdef KnownLink[::1] known
    cdef Exchange trial
    cdef Exchange journal[_MOST_UNDONE]
    cdef int finish, waiting, journalled, widest
    cdef bint ends_anywhere
    cdef double turn_price, gained

    def __init__(self, Roadmap roadmap, places, headings, double turn_price):
        self.roadmap, self.places, self.headings = roadmap, places, headings
        self.turn_price, self.finish, self.widest = turn_price, (len(places) - 1) | 1, len(places)
        self.ends_anywhere = len(places) == self.finish
        cdef int end, count = self.finish + 1
        self.order, self.rewritten, self.queue, self.next_end = np.zeros((4, count), np.intc)
        self.position = np.full(count, -1, np.intc)
        self.is_queued = np.zeros(count, np.uint8)
        self.near = np.zeros((count, _NEAR_ENDS), np.intc)
        self.near_costs = np.full((count, _NEAR_ENDS), INFINITY)
        self.known = np.zeros(64 << int(count).bit_length(), [("key", np.int64), ("cost", float)])
        self.first_end = np.full(roadmap.places.shape[0], -1, np.intc)  # a list for each place
        for end in range(len(places)):
            self.next_end[end] = self.first_end[self.places[end]]
            self.first_end[self.places[end]] = end

    def run(self, const long long[:, ::1] kicks, bint is_in_order):
        """Search, with four random whole numbers a kick. Return the end that enters each piece."""
        cdef int end, kick
        with nogil:
            if is_in_order:
                for end in range(self.finish + 1):
                    self._put(end, end)
            else:
                self._take_nearest_first()
            for end in range(self.places.shape[0]):
                self._find_near(end)
                self._wake(end)
            self._wake(self.finish)
            self._descend()
            self.widest = _WIDEST_AFTER_A_KICK
            for kick in range(kicks.shape[0]):
                self.gained = self.journalled = 0
                self._kick(&kicks[kick, 0])
                self._descend()
                if self.gained < 0 and self.journalled <= _MOST_UNDONE:
                    self._undo()
        return np.array(self.order[1 : self.finish : 2])

    cdef void _take_nearest_first(self) nogil:
        cdef int index, end
        self._put(0, 0)
        self._put(self.finish, self.finish)
        for index in range(1, self.finish, 2):
            self.roadmap.begin(self.places[self.order[index - 1]], -1, INFINITY)
            end = -1
            while end < 0:
                end = self.first_end[self.roadmap.advance()]
                while end >= 0 and self.position[end] >= 0:
                    end = self.next_end[end]
            self._put(index, end)
            self._put(index + 1, _other_end(end))

    cdef void _find_near(self, int end) nogil:
        """List the nearest ends, the cheapest link first.

        Part of the list is kept for loose ends, which the joints along a wall would crowd out.
        """
        cdef int found[_NEAR_ENDS]
        cdef int place, other, rank, count = 0, loose = 0, seen = 0
        cdef bint is_loose
        cdef double cost
        self.roadmap.begin(self.places[end], -1, INFINITY)
        while count < _NEAR_ENDS and seen < _MOST_SEEN:
            place = self.roadmap.advance()
            if place < 0:
                break
            other = self.first_end[place]
            is_loose = other >= 0 and self.next_end[other] < 0
            while other >= 0 and count < _NEAR_ENDS:
                if other != end and other != _other_end(end):
                    seen += 1
                    if is_loose or count - loose < _NEAR_ENDS - _LOOSE_ENDS:
                        found[count] = other
                        count, loose = count + 1, loose + is_loose
                other = self.next_end[other]
        for place in range(count):
            other = found[place]
            cost, rank = self._cost(end, other, INFINITY), _NEAR_ENDS
            while rank and cost < self.near_costs[end, rank - 1]:
                if rank < _NEAR_ENDS:
                    self.near[end, rank] = self.near[end, rank - 1]
                    self.near_costs[end, rank] = self.near_costs[end, rank - 1]
                rank -= 1
                self.near[end, rank], self.near_costs[end, rank] = other, cost

    cdef double _cost(self, int one, int other, double limit) nogil:
        """Return a link's length plus the price of its turns. Over `limit`, it may be infinity."""
        if one > other:
            one, other = other, one
        if self.ends_anywhere and other == self.finish:
            return 0
        cdef Point a = self.roadmap.point(self.places[one])
        cdef Point b = self.roadmap.point(self.places[other])
        if _distance(a, b) > limit:
            return INFINITY
        cdef long long key = <long long>one * self.finish + other
        cdef unsigned long long mixed = (<unsigned long long>key * 11400714819323198485ULL) >> 32
        cdef KnownLink* link = &self.known[mixed & (self.known.shape[0] - 1)]
        if link.key != key or -limit < link.cost < 0:
            link.key = key
            link.cost = self.roadmap.distance(self.places[one], self.places[other], 2 * limit + 1)
            if link.cost == INFINITY:
                link.cost = -2 * limit - 1
            else:
                link.cost += self.turn_price * self._turning(one, other, _minus(b, a))
        return link.cost if link.cost >= 0 else INFINITY

    cdef double _turning(self, int one, int other, Point link) nogil:
        cdef Point leaving = _row(self.headings, one)
        cdef Point entering = _minus(_point(0, 0), _row(self.headings, other))
        return max(_angle(leaving, entering), _angle(leaving, link) + _angle(link, entering))

    cdef inline int _mate(self, int end) nogil:
        return self.order[self.position[end] ^ 1]

    cdef inline void _put(self, int index, int end) nogil:
        self.order[index], self.position[end] = end, index

    cdef void _wake(self, int end) nogil:
        if not self.is_queued[end]:
            self.is_queued[end], self.queue[self.waiting] = True, end
            self.waiting += 1

    cdef void _descend(self) nogil:
        cdef int end
        while self.waiting:
            self.waiting -= 1
            end = self.queue[self.waiting]
            self.is_queued[end] = False
            self._cut(0, end)
            self._extend(2, self._cost(end, self._mate(end), INFINITY))

    cdef bint _cut(self, int count, int end) nogil:
        """Add an end's link to the first `count` ends of the trial, unless it is among them."""
        cdef int index
        for index in range(count):
            if self.trial.ends[index] == end:
                return False
        self.trial.ends[count], self.trial.ends[count + 1] = end, self._mate(end)
        self.trial.count = count + 2
        return True

    cdef inline void _join(self, int one, int other) nogil:
        self.trial.to[one], self.trial.to[other] = other, one

    cdef bint _extend(self, int count, double gain) nogil:
        """Link the loose end to a near one and cut that one's link, as Lin and Kernighan do."""
        cdef int rank, loose = self.trial.ends[count - 1], first = self.trial.ends[0], other
        cdef double left, closing
        for rank in range(_NEAR_ENDS):
            other, left = self.near[loose, rank], gain - self.near_costs[loose, rank]
            if left <= 1e-6:
                break
            if not self._cut(count, other):
                continue
            left += self._cost(other, self._mate(other), INFINITY)
            self._join(count - 1, count)
            self._join(count + 1, 0)
            if self._is_near(self._mate(other), first, left) and self._walk(False):
                closing = self._cost(self._mate(other), first, left)
                if left - closing > 1e-6:
                    self._make(left - closing)
                    return True
            if count + 2 < 2 * _MOST_LINKS and self._extend(count + 2, left):
                return True
        return False

    cdef inline bint _is_near(self, int one, int other, double limit) nogil:
        return (self.ends_anywhere and max(one, other) == self.finish) or limit > _distance(
            self.roadmap.point(self.places[one]), self.roadmap.point(self.places[other])
        )

    cdef void _kick(self, const long long* numbers) nogil:
        """Swap the partners of two pairs of links near each other, whatever it costs."""
        cdef int pair, end = numbers[0] % self.finish, index
        cdef double gain = 0
        for pair in range(2):
            if not self._cut(4 * pair, end):
                return
            end = self.near[self._mate(end), numbers[1 + pair] % _NEAR_ENDS]
            if not self._cut(4 * pair + 2, end):
                return
            self._join(4 * pair + 1, 4 * pair + 2)
            self._join(4 * pair + 3, 4 * pair)
            if self._walk(False):
                for index in range(0, self.trial.count, 2):
                    end = self.trial.ends[index]
                    gain += self._cost(end, self._mate(end), INFINITY)
                    gain -= self._cost(end, self.trial.ends[self.trial.to[index]], INFINITY)
                self._make(gain)
                return
            end = self.near[min(_other_end(end), self.finish), numbers[3] % _NEAR_ENDS]

    cdef void _make(self, double gain) nogil:
        cdef int index
        self._walk(True)
        self.gained += gain
        if self.journalled < _MOST_UNDONE:
            self.journal[self.journalled] = self.trial
        self.journalled += 1
        for index in range(self.trial.count):
            self._wake(self.trial.ends[index])

    cdef void _undo(self) nogil:
        cdef int index
        while self.journalled:
            self.journalled -= 1
            self.trial = self.journal[self.journalled]
            for index in range(self.trial.count):
                self.trial.to[index] = index ^ 1
            self._walk(True)

    cdef bint _walk(self, bint rewrite) nogil:
        """Follow the trial's links. Return whether they leave one path, and lie close enough."""
        cdef int positions[2 * _MOST_LINKS]
        cdef int count = self.trial.count, index, here = 0, there, step, stretches = 0, at
        positions[0] = self.position[self.trial.ends[0]]
        for index in range(1, count):
            positions[index] = self.position[self.trial.ends[index]]
            if positions[index] < positions[here]:
                here = index
        cdef int first = positions[here] + 1, written = first
        while True:
            here, there = self.trial.to[here], -1
            step = 1 if positions[here] & 1 else -1
            for index in range(count):  # the next cut in the direction of travel
                if (positions[index] - positions[here]) * step > 0 and (
                    there < 0 or (positions[there] - positions[index]) * step > 0
                ):
                    there = index
            if there < 0:
                break
            if rewrite:
                for at in range((positions[there] - positions[here]) * step + 1):
                    self.rewritten[written] = self.order[positions[here] + at * step]
                    written += 1
            here, stretches = there, stretches + 1
        for at in range(first, written):
            self._put(at, self.rewritten[at])
        return 2 * stretches + 2 == count and positions[here] - first <= self.widest


cdef inline int _other_end(int end) nogil:
    """Return the other end of the same piece. The start is its own."""
    return ((end - 1) ^ 1) + 1 if end else 0
