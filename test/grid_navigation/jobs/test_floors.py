"""The places and masks in force are those of the map in use."""

import numpy as np
import pytest

from grid_core import Grid, Pose, load_grid, save_nav2_map
from grid_navigation.jobs._links import MapLoader
from support.helpers import painted
from support.shifts import FLAT, Shift

FORBIDDEN = {"do": "goto", "to": [3, 1]}


class Server(MapLoader):
    def __init__(self, shift):
        self.shift = shift

    def check(self):
        pass

    def ask(self, file):
        self.grid = load_grid(file)
        if not self.grid.same_as(self.shift.mission.floor.grid):
            self.shift.mission.set_map(self.grid)

    def answer(self):
        return self.grid


@pytest.fixture
def upstairs(tmp_path):
    save_nav2_map(painted(FLAT, 3.9, 1.9, 0.2), tmp_path / "up.yaml")
    save_nav2_map(Grid(np.full((8, 8), 100, np.int8), 0.1, Pose(2.6, 0.6)), tmp_path / "mask.yaml")
    shift = Shift(tmp_path)
    shift.mission.work.maps = shift.server = Server(shift)
    files = {"map": str(tmp_path / "up.yaml"), "keep_out_file": str(tmp_path / "mask.yaml")}
    assert shift.finish({"do": "load_map"} | files)["state"] == "succeeded"
    return shift


def test_the_floor_outlasts_restarts_with_an_empty_queue(upstairs):
    for _ in range(2):
        upstairs.restart(upstairs.server.grid)
        assert "keep-out" in upstairs.run(0.5).finish(FORBIDDEN)["reason"]
        assert upstairs.send({"do": "home"})["state"] == "rejected"


@pytest.mark.parametrize("is_restarted", [False, True], ids=["the map server", "everything"])
def test_back_on_the_first_map_its_places_apply_again(upstairs, is_restarted):
    upstairs.restart() if is_restarted else upstairs.mission.set_map(FLAT)
    assert upstairs.run(0.5).finish(FORBIDDEN)["state"] == "succeeded"
    assert upstairs.send({"do": "home"})["state"] == "queued"


def test_unfinished_jobs_get_their_floor_back(upstairs):
    upstairs.send(FORBIDDEN)
    upstairs.restart()
    upstairs.mission.work.maps = upstairs.server
    upstairs.run(0.5).mission.resume()
    assert "keep-out" in upstairs.finish()["reason"]
    assert upstairs.mission.floor.grid.same_as(upstairs.server.grid)


def test_jobs_after_a_rejected_change_of_floors_are_rejected(upstairs):
    change = {"do": "load_map", "id": "lift", "map": "top.yaml", "rooms_file": "absent.yaml"}
    report = upstairs.send(change, {"do": "goto", "to": [1.5, 1]})
    assert (report["state"], "after lift" in report["reason"]) == ("rejected", True)
