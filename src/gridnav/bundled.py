"""The mazes, buildings, scenarios, landmarks and parameter files that come with gridnav."""

from pathlib import Path

from grid_core import InputError


def config_folder() -> Path:
    """Return `config/`, in a checkout or under whichever prefix gridnav is installed in."""
    for parent in Path(__file__).absolute().parents:
        for folder in (parent / "share" / "gridnav", parent):
            if (folder / "package.xml").is_file() and (folder / "config" / "mazes").is_dir():
                return folder / "config"
    raise InputError("gridnav's bundled files are missing; install it again")


def maze_names() -> list[str]:
    """Return the names of the bundled mazes, which can stand in for a map file."""
    return sorted(path.stem for path in (config_folder() / "mazes").glob("*.yaml"))


def building_names() -> list[str]:
    """Return the names of the bundled floor plans, which can stand in for a map file too."""
    return sorted(path.stem for path in (config_folder() / "buildings").glob("*.json"))


def find_map(name: str) -> Path:
    """Return the path of a map, or of the bundled one with this name if there is no such file."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if name in building_names():
        return config_folder() / "buildings" / f"{name}.json"
    if name in maze_names():
        return config_folder() / "mazes" / f"{name}.yaml"
    if name and (path / "map.yaml").is_file():  # the folder that `gridnav map` writes
        return path / "map.yaml"
    if name and path.is_dir() and not name.isidentifier():
        raise InputError(f"{name}: is a folder with no map.yaml; name the map's YAML")
    if not name.isidentifier():
        return path
    raise InputError(
        f"{name}: no such file; the bundled mazes are {', '.join(maze_names())}, "
        f"and the buildings {', '.join(building_names())}"
    )


def find_scenario(name: str) -> Path:
    """Return the path of a scenario file, or of the bundled one with this name."""
    return _file_or_bundled(name, "scenarios")


def is_bundled_building(path: Path | None) -> bool:
    """Return whether a map is one of the bundled floor plans, each of which has a scenario."""
    buildings = (config_folder() / "buildings").glob("*.json")
    return path is not None and path.resolve() in map(Path.resolve, buildings)


def scenario_for(world_file: Path | None, name: str | Path | None) -> Path | None:
    """Return the named scenario, no scenario for `none`, and else a bundled building's own."""
    if name:
        return None if name == "none" else find_scenario(str(name))
    is_bundled = is_bundled_building(world_file)
    return find_scenario(world_file.stem) if world_file and is_bundled else None


def usual_parameters(*maps: Path | None) -> Path | None:
    """Return the parameter file that goes with a bundled building, if one of the maps is one."""
    return find_parameters("service_robot") if any(map(is_bundled_building, maps)) else None


def find_parameters(name: str) -> Path:
    """Return the path of a parameter file, or of the bundled one with this name."""
    return _file_or_bundled(name, "")


def find_landmarks(name: str) -> Path:
    """Return the path of a landmarks file, or of the bundled one with this name."""
    return _file_or_bundled(name, "landmarks")


def _file_or_bundled(name: str, folder: str) -> Path:
    path = Path(name).expanduser()
    if name.isidentifier() and not path.is_file():
        bundled = config_folder() / folder / f"{name}.yaml"
        return bundled if bundled.is_file() else path
    return path
