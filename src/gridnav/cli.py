"""The `gridnav` command. Exit status 0 is success, 1 a failed mission and 2 bad input."""

import importlib
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from grid_core import GridnavError
from gridnav._options.parser import command_parser
from gridnav.bringup.nodes import NODES, import_with_ros

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        _show_warnings_plainly()
        options = command_parser().parse_args(arguments)
        if options.command == "node":
            return int(import_with_ros(NODES[options.name]).main(options.ros_args))
        if options.command == "setup-ros":
            from gridnav._commands.setup_ros import finish_ros_wheels

            print(finish_ros_wheels(everything=options.all))
            return 0
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the nodes are stopped
        return int(importlib.import_module(f"gridnav._commands.{options.module}").run(options))
    except GridnavError as error:
        print(f"gridnav: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("gridnav: the input is too large for the memory", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("gridnav: interrupted", file=sys.stderr)
        return _INTERRUPTED


def _show_warnings_plainly() -> None:
    def one_line(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> str:
        return f"gridnav: {message}\n"

    warnings.formatwarning = one_line
