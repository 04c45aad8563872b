# Telling a new thing from one that was seen a moment ago, with no map.

cdef enum:
    MAX_THINGS = 128

cdef double REMEMBERED_FOR = 20  # s
cdef int MISSED_VIEWS = 4  # for which a thing is remembered, for each time that it was seen


cdef struct Thing:
    double x, y, stamp  # where and when it was last seen, in the odometry frame
    long long name, looks
    long long view  # the number of the last one that held it


cdef struct Names:  # a set of things; when it is full, the one that was entered first makes room
    int entered
    long long items[MAX_SIGHTINGS]


cdef int find_name(const Names* names, long long name):
    cdef int i
    for i in range(min(names.entered, <int>MAX_SIGHTINGS)):
        if names.items[i] == name:
            return i
    return -1


cdef void set_name(Names* names, long long name, bint is_member):
    cdef int at = find_name(names, name)
    if is_member and at < 0:
        names.items[names.entered % MAX_SIGHTINGS] = name
        names.entered += 1 if names.entered < 2 * MAX_SIGHTINGS else 1 - MAX_SIGHTINGS
    elif at >= 0 and not is_member:
        names.items[at] = 0


cdef class Things:
    """Anonymous things round the robot.

    A chair that is seen a hundred times is one coincidence, not a hundred. If every sighting
    counted in full, any pose that takes the chair for a beacon would soon seem certain.
    """

    cdef Thing things[MAX_THINGS]
    cdef int count
    cdef long long named, views

    def name(self, Model model, View view, sensor, double stamp):
        """Tell a view which things it holds, and return a number for each, in the message's order.

        That is the beacon's index for a sighting with an id, below 0 for an anonymous one, and
        None for one that is left out. `sensor` is a pose in the odometry frame.
        """
        cdef double x, y, yaw
        cdef int i
        cdef Seen* seen
        cdef Thing* thing
        cdef list names = [None] * view.length
        x, y, yaw = sensor
        self.views += 1
        for i in range(view.count):
            seen = &view.seen[i]
            if seen.beacon != ANONYMOUS:
                names[seen.position] = seen.beacon
            elif has_bearing(model, seen):
                thing = self.recognize(
                    x + seen.range * cos(yaw + seen.bearing),
                    y + seen.range * sin(yaw + seen.bearing),
                    stamp,
                    0.05 + 3 * hypot(
                        model.range_noise,
                        hypot(model.range_noise_share, model.bearing_noise) * seen.range,
                    ),
                )
                seen.thing, seen.looks = thing.name, thing.looks - 1
                names[seen.position] = thing.name
            else:  # an anonymous range has no place
                names[seen.position] = -1 - i
        return names

    cdef Thing* recognize(self, double x, double y, double stamp, double within):
        cdef int i, found = -1, oldest = 0
        cdef double distance
        cdef Thing* thing
        for i in range(self.count):
            thing = &self.things[i]
            if thing.view < self.things[oldest].view:
                oldest = i
            if (
                0 < self.views - thing.view <= MISSED_VIEWS * thing.looks
                and fabs(stamp - thing.stamp) < REMEMBERED_FOR
            ):
                distance = (x - thing.x) ** 2 + (y - thing.y) ** 2
                if distance < within**2:
                    found, within = i, sqrt(distance)
        if found < 0:
            found = oldest if self.count == MAX_THINGS else self.count
            self.count = max(self.count, found + 1)
            self.named += 1
            self.things[found].name, self.things[found].looks = -MAX_SIGHTINGS - self.named, 0
        thing = &self.things[found]
        thing.x, thing.y, thing.stamp, thing.view = x, y, stamp, self.views
        thing.looks += 1
        return thing
