"""Where the commands write, and what they must not replace."""

from collections.abc import Iterable
from pathlib import Path

from grid_core.errors import InputError
from grid_core.formats.logs.bags import is_bag


def check_outputs(
    inputs: Iterable[str | Path | None], outputs: Iterable[str | Path | None], report: str | None
) -> None:
    """Refuse, before any work, an output that cannot be written or would destroy something."""
    if report and Path(report).suffix.lower() != ".png":
        raise InputError(f"{report}: the report is a PNG, so its name must end in .png")
    used = set()
    for path in (Path(name) for name in inputs if name):
        bag = path.parent if path.name == "metadata.yaml" else path
        recorded = [each for each in bag.glob("*") if is_bag(each) or each.suffix == ".zstd"]
        used |= {each.resolve() for each in (path, *recorded)}
    for name in filter(None, (*outputs, report)):
        path = Path(name).resolve()
        if path.is_dir():
            raise InputError(f"{name}: is a folder; name a file")
        if path in used:
            raise InputError(f"{name}: is already used by this command, and would be overwritten")
        used.add(path)


def picture_beside(out: Path, maps: list[Path], kind: str) -> str | None:
    """Return the name of an output's picture, which is not that of a map's image."""
    if out.exists() and not out.is_file():  # such as /dev/null, which has nothing beside it
        return None
    if out.suffix.lower() == ".png":
        raise InputError(f"{out}: the result is text; name the picture with --report")
    is_taken = out.with_suffix(".png").resolve() in [path.resolve() for path in maps]
    return str(out.with_suffix(f".{kind}.png" if is_taken else ".png"))
