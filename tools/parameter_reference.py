"""Write docs/parameters.md from the settings dataclasses."""

from pathlib import Path

from grid_core.formats.files import write_atomically
from grid_mapping.landmarks.settings import SurveySettings
from grid_mapping.rooms.segmentation import RoomSettings
from gridnav.bringup.nodes import NODES, node_class

PAGE = Path(__file__).resolve().parent.parent / "docs" / "parameters.md"
COMMAND_SECTIONS = {"survey": [SurveySettings], "rooms": [RoomSettings]}
INTRODUCTION = """# Parameters

`make docs` writes this page from the settings in the source.

A value of the wrong type or out of range is refused by name, at the start and while running.
Changes take effect at once, except for those marked *fixed*, which can change only while the node
is unconfigured. An unknown name gives a warning with the nearest real one. The last two
sections are for the commands `gridnav survey` and `gridnav rooms`.
"""


def reference() -> str:
    lines = [INTRODUCTION]
    sections = {node: node_class(node).setting_groups() for node in NODES}
    for node, groups in (sections | COMMAND_SECTIONS).items():
        lines += [f"## {node}\n", "| Name | Default | Allowed | Meaning |", "|---|---|---|---|"]
        for name, spec in {k: v for group in groups for k, v in group.specs().items()}.items():
            default = str(spec.default).lower() if isinstance(spec.default, bool) else spec.default
            meaning = spec.description.replace("|", r"\|") + (" (*fixed*)" if spec.fixed else "")
            lines.append(f"| `{name}` | {default} | {spec.allowed} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    write_atomically(PAGE, reference())
