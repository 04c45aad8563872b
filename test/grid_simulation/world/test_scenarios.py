import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from grid_core.errors import InputError
from grid_core.formats.maps.floor_plan_json import load_floor_plan
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose, Velocity
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_simulation.sensors.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.placement import random_free_start
from grid_simulation.world.scenario import Box, Door, Person, Scenario, load_scenario
from grid_simulation.world.scene import Scene
from gridnav.bundled import find_map, find_parameters, find_scenario
from support.helpers import bundled, painted

ROBOT = SimulatorSettings(
    robot_radius=0.2, lidar_x=0, lidar_noise=0, lidar_dropout=0, motor_lag=0, lidar_beams=360
)
AHEAD = 180  # the beam
HOSPITAL = bundled("hospital")
STANDS = [cabinet.stand for cabinet in load_floor_plan(find_map("hospital")).cabinets]
WALKER = Person(((5.0, 0.0), (0.5, 0.0)), radius=0.2, speed=0.5)


def hallway(width=2.0):
    """Floor from x = 0 to 6, on both sides of y = 0."""
    return painted(
        Grid(np.full((160, 280), OCCUPIED, np.int8), 0.025, Pose(-0.5, -2)), 3, 0, 6, width, FREE
    )


def simulate(world, robot=Pose(2, 0), sensors=None, **scenario):
    rng = np.random.default_rng(0)
    dynamic = DynamicWorld(world, Scenario(**scenario), 0.2, rng, robot)
    return Simulator(world, robot, ROBOT, rng, sensors, dynamic)


def play(simulator, seconds, speed=0.0):
    """Return the people's tracks, shaped (steps, people, 2)."""
    tracks = []
    for _ in range(round(seconds / ROBOT.time_step)):
        simulator.command(Velocity(speed))
        simulator.step()
        tracks.append(simulator.stage.people)
    return np.array(tracks)


def reachable(grid, start, radius):
    """Return where a robot fits, and where it can get to."""
    fits = (ndimage.distance_transform_edt(grid.values == FREE) - 0.5) * grid.resolution >= radius
    parts = ndimage.label(fits)[0]
    x, y, _ = grid.origin.step_to(start)
    return fits, fits & (parts == parts[int(y / grid.resolution), int(x / grid.resolution)])


def test_a_scenario_file_is_read(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "version: 1\nstart: {center: [1, 2], size: 1}\ncabinets: [2, 010]\nrandom_people: 3\n"
        "boxes:\n  - {Centre: [1, 2e0], size: [0.5, 0.25], yaw: -1}\nfinish: [[0, 0], [0, 1]]\n"
        "doors:\n  - {ends: [[0, 0], [1, 0]], opens_at: 30}\nrandom_boxes:\n"
        "people:\n  - {waypoints: [[0, 0], [1, 1]], radius: 0.25, speed: 1, loop: true, pause: 2}\n"
    )
    assert load_scenario(tmp_path / "s.yaml") == Scenario(
        boxes=(Box((1, 2), (0.5, 0.25), -1),),
        doors=(Door(((0, 0), (1, 0)), opens_at=30),),
        people=(Person(((0, 0), (1, 1)), 0.25, 1, True, 2),),
        start=Box((1, 2), (1, 1)),
        cabinets=(2, 10),
        finish=((0, 0), (0, 1)),
        random_people=3,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version: 2", "scenario version 1, not 2"),
        ("box: []", "did you mean 'boxes'"),
        ("boxes: [{centre: [0, 0]}]", "boxes, entry 1: size is missing"),
        ("boxes: [{centre: [0,5, 1], size: 1}]", "centre must be two numbers"),
        ("boxes: [{centre: [0, 0], size: [1, 0]}]", "size must be above 0"),
        ("boxes: [{centre: [0, 0], size: 1, yaw: 45}]", "yaw must be from -7 to 7 rad"),
        ("doors: [{ends: [[1, 1], [1, 1]]}]", "two different points"),
        ("doors: [{ends: [[0, 0], [1, 1]], opens_at: 3, closes_at: 3}]", "must differ"),
        ("people: [{waypoints: [[0, 0]]}]", "two or more different points"),
        ("people: [{waypoints: [[0, 0], [1, nan]]}]", "entry 1: waypoints, entry 2"),
        ("start: [1, 2]", "start: expected"),
        ("cabinets: [1, -1]", "cabinets, entry 2"),
        ("random_boxes: 2.5", "whole number"),
        ("random_people: [1]", "single value"),
    ],
)
def test_a_faulty_scenario_is_refused_with_the_place(tmp_path, text, cause):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"s\.yaml: .*{cause}"):
        load_scenario(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"boxes": (Box((40, 0), (1, 1)),)}, "scenario .* boxes, entry 1: that is off the map"),
        ({"people": (Person(((1, 0), (1, 0.4))),)}, r"cannot stand at \(1, 0.4\)"),
        ({"start": Box((3, 1.5), (0.5, 0.5))}, "fits nowhere in that area"),
        ({"random_boxes": 30}, "of 30 fit without blocking"),
    ],
)
def test_a_scenario_that_does_not_suit_its_world_is_refused(scenario, cause):
    with pytest.raises(InputError, match=cause):
        DynamicWorld(hallway(0.8), Scenario(**scenario), 0.2, np.random.default_rng(0))


def test_the_finish_counts_between_its_ends():
    escape = load_scenario(find_scenario("escape_room"))
    assert escape.crosses_finish(Pose(7.9, 2.2), Pose(8.1, 2.2))
    assert not escape.crosses_finish(Pose(7.8, 2.2), Pose(7.9, 2.2))
    assert not escape.crosses_finish(Pose(7.9, 3.2), Pose(8.1, 3.2))


@pytest.mark.parametrize(
    ("opens", "closes", "expected"),
    [(None, None, "CCC"), (1, None, "COO"), (None, 1, "OCC"), (1, 3, "COC"), (3, 1, "OCO")],
)
def test_a_door_keeps_its_times(opens, closes, expected):
    dynamic = simulate(hallway(), doors=(Door(((3, -1), (3, 1)), opens, closes),)).stage
    gaps = [dynamic.world_at(time).clearance(Pose(2.5, 0), 0.9) for time in (0, 2, 4)]
    assert gaps == pytest.approx([0.475 if state == "C" else 0.9 for state in expected])


def test_a_door_waits_for_the_robot_before_it_closes():
    simulator = simulate(hallway(), doors=(Door(((2, -1), (2, 1)), closes_at=0.5),))
    play(simulator, 1)
    assert simulator.stage.closed_doors == (False,)
    play(simulator, 2, speed=0.5)
    assert (simulator.scan().ranges[0], simulator.contacts) == pytest.approx((0.975, 0))


@pytest.mark.parametrize(
    "scenario",
    [
        {"boxes": (Box((3.25, 0), (0.3, 0.5), math.pi / 2),)},
        {"doors": (Door(((3.025, -1), (3.025, 1))),)},
        {"people": (Person(((3.2, 0), (0.5, 0)), radius=0.2, speed=0.01),)},
    ],
)
def test_the_robot_sees_each_thing_and_can_run_into_it(scenario):
    simulator = simulate(hallway(), **scenario)
    assert simulator.scan().ranges[AHEAD] == pytest.approx(1.0)
    play(simulator, 2, speed=0.5)
    assert (simulator.contacts, simulator.pose.x) == pytest.approx((1, 2.78), abs=0.025)


def test_a_person_is_an_exact_disc():
    points = simulate(hallway(), people=(Person(((3, 0.3), (5, 0)), 0.25),)).scan().points
    from_centre = np.hypot(*(points - (1, 0.3)).T)
    assert from_centre[from_centre < 0.5] == pytest.approx([0.25] * 28, abs=1e-9)


def test_people_and_boxes_hide_reflectors():
    posts = Landmarks([Landmark(1, 5.0, 0.0, radius=0.1), Landmark(2, 0.5, 0.0, radius=0.1)])
    settings = LandmarkSensorSettings(landmark_sensor="reflectors", false_sightings=0)
    things = {"boxes": (Box((1, 0), (0.3, 0.3)),), "people": (Person(((3, 0), (4, 0))),)}
    for scenario, ranges, is_bright in (({}, [1.4, 2.9], True), (things, [0.85, 0.82], False)):
        sensors = LandmarkSensors(Scene(hallway(), posts), settings, np.random.default_rng(0))
        scan = simulate(hallway(), sensors=sensors, **scenario).scan()
        assert scan.ranges[[0, AHEAD]] == pytest.approx(ranges)
        assert (scan.intensities[[0, AHEAD]] > 100).tolist() == [is_bright] * 2


@pytest.mark.parametrize(("loop", "fourth"), [(False, (5, 0.5)), (True, (4, 0.5))])
def test_waypoints_are_walked_in_order_with_pauses(loop, fourth):
    corners = ((4, 0.5), (5, 0.5), (4.5, 0.5 - math.sqrt(0.75)))  # 1 m apart
    track = play(simulate(hallway(), people=(Person(corners, loop=loop, pause=1),)), 9)[:, 0]
    assert track[19] == pytest.approx((4.5, 0.5))
    assert track[[50, 110, 170]] == pytest.approx(np.array([*corners[1:], fourth]))


@pytest.mark.parametrize(("width", "passes"), [(2.0, True), (0.8, False)])
def test_a_person_stops_short_and_then_steps_round_or_turns_back(width, passes):
    simulator = simulate(hallway(width), people=(WALKER,))
    track = play(simulator, 14)[:, 0]
    gaps = np.hypot(*(track - (2, 0)).T) - 0.4
    assert not track[:115, 1].any()  # no early dodge
    assert gaps[103:120] == pytest.approx([0.05] * 17)
    assert gaps.min() >= 0.039
    assert (track[:, 0].min() < 0.6, track[200:, 0].max() > 4.9) == (passes, not passes)
    assert simulator.contacts == 0


def test_a_careless_robot_hits_a_person_who_comes_towards_it():
    simulator = simulate(hallway(), people=(WALKER,))
    play(simulator, 3, speed=0.5)
    assert simulator.contacts == 1


def test_a_person_whom_a_door_shuts_out_keeps_moving_until_it_opens():
    door = Door(((3, -1), (3, 1)), closes_at=1, opens_at=15)
    track = play(simulate(hallway(), Pose(0.3, 0.75), people=(WALKER,), doors=(door,)), 35)[:, 0]
    assert track[:299, 0].min() > 3.225
    assert np.hypot(*np.diff(track[:299], axis=0).T).sum() > 6
    assert track[:, 0].min() < 0.6


def test_random_people_keep_walking_through_the_building_and_into_nothing():
    scenario = replace(load_scenario(find_scenario("hospital")), people=(), random_people=3)
    in_a_doorway = Pose(2.7, 5.2)
    simulator = simulate(HOSPITAL, in_a_doorway, **vars(scenario))
    tracks = play(simulator, 120)
    steps = np.linalg.norm(np.diff(tracks, axis=0), axis=-1) / ROBOT.time_step
    assert all(0.3 <= speed <= 0.7 for speed in steps.max(axis=0))
    assert steps[-600:].mean(axis=0).min() > 0.25
    assert np.ptp(tracks[..., 0], axis=0).min() > 5  # m, more than any room
    assert min(simulator.world.clearance(Pose(*at), 0.2) for at in tracks.reshape(-1, 2)) >= 0.18
    assert np.linalg.norm(tracks - in_a_doorway[:2], axis=-1).min() == pytest.approx(
        0.44, abs=0.021
    )


def test_a_seed_repeats_a_scenario():
    scenario = load_scenario(find_scenario("hospital"))
    worlds = [
        DynamicWorld(HOSPITAL, scenario, 0.2, np.random.default_rng(seed)) for seed in (1, 1, 2)
    ]
    for dynamic in worlds:
        dynamic.step(30, 30, dynamic.start)
        assert scenario.start.distance_to(dynamic.start[:2]) == 0
    first, same, other = (
        (dynamic.start, dynamic.boxes, dynamic.people.tolist()) for dynamic in worlds
    )
    assert first == same
    assert all(mine != theirs for mine, theirs in zip(first, other, strict=True))


@pytest.mark.parametrize("seed", range(2))
def test_random_boxes_leave_the_whole_hospital_in_reach(seed):
    scenario = replace(load_scenario(find_scenario("hospital")), random_boxes=25)
    dynamic = DynamicWorld(HOSPITAL, scenario, 0.2, np.random.default_rng(seed), keep_free=STANDS)
    fits, reached = reachable(dynamic.world, dynamic.start, 0.28)
    assert len(dynamic.boxes) == 28
    assert np.array_equal(fits, reached)
    assert min(dynamic.world.clearance(stand, 0.3) for stand in STANDS) > 0.29


def test_the_bundled_robot_is_blind_behind():
    values = ParameterFile.load(find_parameters("service_robot")).values_for("simulator")
    robot = SimulatorSettings.from_values(values)
    scan = Simulator(HOSPITAL, STANDS[0], robot, np.random.default_rng(0)).scan()
    assert values.keys() <= robot.specs().keys()
    assert (len(scan.ranges), scan.covers(1.9, 0), scan.covers(2.1, 0)) == (1000, True, False)


def starts(world, count=12, **options):
    rng = np.random.default_rng(0)
    poses = [random_free_start(world, 0.2, rng, **options) for _ in range(count)]
    assert min(world.clearance(pose, 1) for pose in poses) >= 0.2
    return np.array(poses)


def test_a_free_start_is_in_the_largest_room_and_not_in_the_margin():
    page = Grid(np.zeros((200, 200), np.int8), 0.05)
    drawing = painted(painted(painted(page, 5, 5, 4.2, 2.2), 5, 5, 4, 2, FREE), 4, 5, 0.1, 2)
    poses = starts(drawing)
    assert (abs(poses[:, :2] - (5.5, 5)) < (1.5, 1)).all()
    assert np.ptp(poses, axis=0).min() > 1
    other = painted(replace(drawing, values=drawing.values[20:], origin=Pose(0, 1)), 5.5, 5, 2, 2)
    assert starts(drawing, within=other)[:, 0].max() < 3.8
    with pytest.raises(InputError, match="fits nowhere"):
        random_free_start(hallway(0.3), 0.2, np.random.default_rng(0))


def test_a_free_start_is_inside_a_room_that_is_open_to_the_margin():
    poses = starts(bundled("escape_room"))
    assert (abs(poses[:, :2] - (2.6, 2)) < (2.6, 2)).all()


def test_a_free_start_is_inside_the_course_hospital(data):
    world = load_grid(data / "hospital" / "hospital_2019" / "hospobst1.png", resolution=0.025)
    in_the_hallway = reachable(world, Pose(4.5, 7.5), 0.2)[1]
    pixels = (starts(world)[:, :2] / 0.025).astype(int)
    assert in_the_hallway[pixels[:, 1], pixels[:, 0]].all()
