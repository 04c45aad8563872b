"""The one way from a job and a node's parameters to a mission."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from grid_core import Grid, InputError, InputWarning, Maze, Pose, Settings, setting
from grid_core.maps.floor_plan import Cabinet
from grid_core.mazes.lattice import LatticeSettings
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.jobs._battery import BatterySettings
from grid_navigation.jobs._dispatcher import Dispatcher
from grid_navigation.jobs._masks import SpeedMaskSettings
from grid_navigation.jobs._site import SiteSettings
from grid_navigation.jobs.files import KeepOutSettings, MissionChoice, RoomChoice
from grid_navigation.jobs.progress_keeper import ProgressKeeper, ProgressSettings
from grid_navigation.missions._find import FindSettings
from grid_navigation.missions._goto_without_map import GoToWithoutMap
from grid_navigation.missions.area_coverage import AreaCoverageSettings
from grid_navigation.missions.cell_coverage import CellCoverage, CellCoverageSettings
from grid_navigation.missions.delivery import Delivery, DeliverySettings
from grid_navigation.missions.escape import Escape, EscapeSettings
from grid_navigation.missions.explore import Explore
from grid_navigation.missions.goto import GoalMission, GoTo, GoToSettings
from grid_navigation.missions.mission import Mission


@dataclass(frozen=True)
class MapChoice(Settings):
    """Whether there is a map."""

    use_map: bool = setting(
        True, "If not, goto needs no localizer, and goals are in the odometry frame", fixed=True
    )


_NO_MAP = "goto with no map"
_USED_BY: dict[str, tuple[type[Settings], ...]] = {
    "cell coverage": (CellCoverageSettings,),
    "cover": (AreaCoverageSettings, KeepOutSettings, ProgressSettings, RoomChoice),
    "goto": (GoToSettings, KeepOutSettings, MapChoice),
    _NO_MAP: (GoToSettings, MapChoice),
    "deliver": (DeliverySettings, KeepOutSettings, MissionChoice),
    "escape": (EscapeSettings, MapChoice),
    "explore": (ExploreSettings, KeepOutSettings),
    "jobs": (
        *(GoToSettings, AreaCoverageSettings, DeliverySettings, FindSettings, MissionChoice),
        *(KeepOutSettings, ProgressSettings, RoomChoice, SiteSettings, SpeedMaskSettings),
        *(BatterySettings, ExploreSettings),
    ),
}
_SPECS = {k: v for groups in _USED_BY.values() for each in groups for k, v in each.specs().items()}
_SHARED = {"mission", "mode", "seed", *LatticeSettings.specs()}  # they choose, or are any node's


@dataclass(frozen=True)
class Job:
    """What a robot is to do: goto, cover, deliver, escape or explore, or a queue of `jobs`."""

    do: str
    goal: Pose | None = None  # of goto, which else stands until it gets one; a yaw of NaN is any

    def __post_init__(self) -> None:
        if self.do not in ("goto", "cover", "deliver", "escape", "explore", "jobs"):
            raise InputError(f"a job is goto, cover, deliver, escape or explore, not {self.do!r}")
        if self.goal and self.do != "goto":
            raise InputError(f"the mission is {self.do}, and only goto takes goals")


def make_mission(
    job: Job,
    map: Grid | Maze | None,  # noqa: A002
    values: Mapping[str, Any],
    *,
    keep_out: Grid | None = None,
    cabinets: Sequence[Cabinet] | None = None,
    keeper: ProgressKeeper | None = None,
    after: Mission | None = None,
) -> Mission:
    """Return the mission for a job, or raise an InputError, also for a goal that is refused.

    `values` are the navigator's parameters. A Maze is covered cell by cell. Escape needs no map,
    explore gets its maps later, and goto with none takes its goal in the odometry frame.
    `keep_out`, `cabinets` and `keeper` stand in for the files that `values` name. Progress is
    saved only by calling a `keeper`. The mission follows on from `after`, which it ends: on the
    same map it knows the pose and the obstacles from its first step.
    """
    if job.do == "goto":
        values = {**values, "use_map": map is not None}
    factory = MissionFactory(job.do, values, isinstance(map, Maze), keep_out, cabinets, keeper)
    mission = factory.make(map, values)
    if after:
        mission.follow_on_from(after)
    if job.goal and isinstance(mission, GoalMission) and not mission.set_goal(job.goal):
        raise InputError(mission.reason)
    return mission


class MissionFactory:
    """Reads and checks all that needs no map, so that a node refuses a bad job as it starts."""

    def __init__(
        self,
        do: str,
        values: Mapping[str, Any],
        in_cells: bool,
        keep_out: Grid | None = None,
        cabinets: Sequence[Cabinet] | None = None,
        keeper: ProgressKeeper | None = None,
    ) -> None:
        self.kind = "cell coverage" if in_cells and do == "cover" else do
        if not MapChoice.from_values(values).use_map and do != "escape":
            if do != "goto":
                raise InputError(f"{do} needs a map, but use_map is false")
            self.kind = _NO_MAP
        self.needs_map = self.kind not in ("escape", _NO_MAP)
        _name_unused(self.kind, {**values, "keep_out_file": "in memory"} if keep_out else values)
        self._keep_out = keep_out or KeepOutSettings.from_values(values).load()
        progress = ProgressSettings.from_values(values if self.kind == "cover" else {})
        self.keeper = keeper or ProgressKeeper(progress)
        if self.kind == "cover":
            area = AreaCoverageSettings.from_values(values)
            rooms = RoomChoice.from_values(values)
            self._zone, self._rooms = {"zone": rooms.applied(area).zone}, rooms.chosen()
        elif self.kind == "deliver":
            choice = MissionChoice.from_values(values)
            self._cabinets = choice.load_cabinets() if cabinets is None else cabinets
            DeliverySettings.from_values(values).order(len(self._cabinets))

    def make(self, world: Grid | Maze | None, values: Mapping[str, Any]) -> Mission:
        """Return a new mission. Of the `values`, only those that are not fixed may have changed."""
        match self.kind, world:
            case "escape", _:
                return Escape(EscapeSettings.from_values(values))
            case "explore", _:
                explore = Explore(ExploreSettings.from_values(values), self._keep_out)
                explore.map = world if isinstance(world, Grid) else None
                return explore
            case "jobs", _:
                dispatcher = Dispatcher(values)
                if isinstance(world, Grid):
                    dispatcher.set_map(world)
                return dispatcher
            case "cell coverage", Maze() as maze:
                cells = CellCoverageSettings.from_values(values)
                return CellCoverage(maze, cells, np.random.default_rng(cells.seed))
            case "cover", Grid() as grid:
                area = AreaCoverageSettings.from_values({**values, **self._zone})
                return self.keeper.begin(grid, area, self._keep_out, self._rooms)
            case "deliver", Grid() as grid:
                settings = DeliverySettings.from_values(values)
                return Delivery(grid, self._cabinets, settings, self._keep_out)
            case kind, _ if kind == _NO_MAP:
                return GoToWithoutMap(GoToSettings.from_values(values))
            case "goto", Grid() as grid:
                return GoTo(grid, GoToSettings.from_values(values), self._keep_out)
        raise InputError(f"{self.kind} needs a map that is a grid")


def groups_of(*kinds: str) -> tuple[type[Settings], ...]:
    """Return the groups of settings that some kinds of mission use, each once."""
    return tuple(dict.fromkeys(group for kind in kinds for group in _USED_BY[kind]))


def _name_unused(kind: str, values: Mapping[str, Any]) -> None:
    """Warn of settings that a mission has no use for. Refuse those that say where it may drive."""
    used = _SHARED.union(*(group.specs() for group in _USED_BY[kind]))
    used -= {"zone", "rooms", "cabinets"} if kind == "jobs" else set()  # each job has its own
    given = sorted(values.keys() & _SPECS.keys() - used)
    unused = [n for n in given if _SPECS[n].clean(n, values[n]) != _SPECS[n].default]
    if kind in ("escape", _NO_MAP) and "keep_out_file" in unused:
        name = kind.split()[0]
        raise InputError(f"{name} has no map and no pose, so it cannot obey keep_out_file")
    bounds = [name for name in unused if name in ("keep_out_file", "zone", "rooms")]
    if kind == "cell coverage" and bounds:
        raise InputError(f"mode cells cannot obey {' or '.join(bounds)}; use mode area")
    if unused:
        warnings.warn(f"not used by {kind}: {', '.join(unused)}", InputWarning, stacklevel=1)
