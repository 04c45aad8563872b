"""Runs a queue of jobs on the simulator, in a flat of two rooms."""

import json

from grid_core import Pose
from grid_navigation import Dispatcher
from support.drives import Drive, divided, room
from support.helpers import painted

FLAT = painted(divided(room(4, 2), 2.0, (0.6, 0.8)), 0.2, 1.8, 0.4)
PLACES = "places:\n  home: [0.5, 0.5, 0]\n  Kitchen Sink: [3.4, 1.4, 1.5]\n  door: [2, 0.6]\n"
ROOMS = """rooms:
  - {id: 1, name: hall, outline: [[0, 0], [1.9, 0], [1.9, 2], [0, 2]]}
  - {id: 2, name: kitchen, outline: [[2.1, 0], [4, 0], [4, 2], [2.1, 2]]}
"""
FINAL = "succeeded", "failed", "cancelled", "rejected"


def site_in(folder):
    """Write the flat's places and rooms, and return the navigator's parameters."""
    for name, text in ("places", PLACES), ("rooms", ROOMS):
        if not (folder / f"{name}.yaml").exists():
            (folder / f"{name}.yaml").write_text(text)
    files = {f"{name}_file": str(folder / f"{name}.yaml") for name in ("places", "rooms")}
    return files | {"progress_file": str(folder / "jobs.json"), "tool_width": 0.6}


class Shift(Drive):
    def __init__(self, folder, values=(), start=Pose(1, 1), world=FLAT, **options):
        self.values = site_in(folder) | dict(values)
        super().__init__(None, world, start, **options)
        self.heard, self.tool = [], []
        self.restart()
        self.run(0.5)

    def restart(self, grid=FLAT):
        """Drop the navigator as a kill would, with no chance to save."""
        self.mission = Dispatcher(self.values)
        self.mission.set_map(grid)

    def step(self):
        super().step()
        self.heard += self.mission.news()
        self.tool.append(self.mission.is_tool_on)

    def run(self, seconds=200, until=lambda: False):
        end = self.robot.time + seconds
        while self.robot.time < end and not until():
            self.step()
        assert self.robot.contacts == 0
        return self

    def send(self, *jobs):
        reports = self.mission.submit(json.dumps(jobs))
        self.heard += self.mission.news()
        return reports[-1]

    def finish(self, *jobs):
        """Send some jobs, run until the queue is empty, and return the last status heard."""
        if jobs:
            self.send(*jobs)
        self.run(400, until=lambda: not self.mission.queue.tickets)
        assert not self.mission.queue.tickets, self.heard[-1]
        return self.heard[-1]

    def status(self, name):
        return self.mission.queue.report_on(name)

    def ends(self):
        return [(each["id"], each["state"]) for each in self.heard if each["state"] in FINAL]

    def stands(self, seconds=3):
        first = len(self.commands)
        self.run(seconds)
        return not (any(map(any, self.commands[first:])) or any(self.tool[first:]))
