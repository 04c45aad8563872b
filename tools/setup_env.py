"""Create or refresh .venv: on the sourced ROS 2 if there is one, else on ROS wheels."""

import hashlib
import importlib.metadata
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
STAMP = VENV / "gridnav-setup"
EXTRAS = {"kilted": "ros", "jazzy": "jazzy"}


def has_sourced_ros() -> bool:
    if not os.environ.get("ROS_DISTRO"):
        return False
    if importlib.util.find_spec("rclpy") is None or not succeeds(
        sys.executable, "-c", "import rclpy"
    ):
        sys.exit(
            f"ROS 2 {os.environ['ROS_DISTRO']} is sourced, but {sys.executable} cannot import its "
            "rclpy. Name the Python that can, as in: make PYTHON=/usr/bin/python3 demo"
        )
    return True


def succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def missing_tools(*, wheels: bool) -> list[tuple[str, str]]:
    """Return what is missing, each with the Debian and Ubuntu package that provides it."""
    headers = Path(sysconfig.get_paths()["include"]) / "Python.h"
    needs = [
        ("Python's venv module", "python3-venv", importlib.util.find_spec("ensurepip")),
        ("Python's headers", "python3-dev", headers.exists()),
        ("a C compiler", "gcc", shutil.which("cc") or shutil.which("gcc")),
        ("a C++ compiler", "g++", not wheels or shutil.which("c++")),
        ("CMake", "cmake", not wheels or shutil.which("cmake")),
    ]
    return [(name, package) for name, package, present in needs if not present]


def check_machine(*, wheels: bool) -> None:
    version = sys.version_info[:2]
    if version < (3, 10):
        sys.exit("gridnav needs Python 3.10 or newer. Name one, as in: make PYTHON=python3.12 demo")
    if wheels and (platform.system(), platform.machine(), version <= (3, 13)) != (
        "Linux",
        "x86_64",
        True,
    ):
        sys.exit(
            "The ROS wheels exist for Python 3.10 to 3.13 on x86-64 Linux only. "
            "Install ROS 2, source its setup.bash, and run make again."
        )
    if missing := missing_tools(wheels=wheels):
        names, packages = zip(*missing)  # noqa: B905 (this file must load on an old Python)
        sys.exit(
            f"Missing: {', '.join(names)}.\n"
            f"On Debian or Ubuntu, run: sudo apt install {' '.join(packages)}"
        )


def run(doing: str, *command: object) -> None:
    print(f"{doing} ...", flush=True)
    # The wheels set this once they have fixed the library path, which differs in another venv.
    environment = {k: v for k, v in os.environ.items() if k != "_ROS_WHEELS_BOOTSTRAP_COMPLETE"}
    result = subprocess.run(
        [str(part) for part in command],
        cwd=ROOT,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if result.returncode:
        sys.exit(f"{result.stdout[-6000:]}\n{doing} failed.")


def share_packages(folder: str, venv: Path) -> None:
    """For a ROS that is itself in a venv, which --system-site-packages passes over."""
    (packages,) = venv.glob("lib/python*/site-packages")
    (packages / "sourced-ros.pth").write_text(f"import site; site.addsitedir({folder!r})\n")


def fingerprint() -> str:
    inputs = [
        "setup.py",
        "src/gridnav/bringup/nodes.py",  # setup.py makes a script of each node
        "pyproject.toml",
        "tools/requirements.txt",
        *sorted(ROOT.glob("src/**/*.pyx")),
        *sorted(ROOT.glob("src/**/*.pxi")),
    ]
    return hashlib.sha256(b"".join((ROOT / name).read_bytes() for name in inputs)).hexdigest()


def main() -> None:
    wheels = not has_sourced_ros()
    distro = os.environ.get("ROS_WHEELS", "kilted")
    if distro not in EXTRAS:
        sys.exit(f"ROS_WHEELS must be {' or '.join(EXTRAS)}, not {distro!r}")
    base = f"{ROOT} {sys.base_prefix} {platform.python_version()} "
    base += f"{distro} wheels" if wheels else os.environ["ROS_DISTRO"]
    before = STAMP.read_text().splitlines() if STAMP.exists() and PYTHON.exists() else []
    kernels_built = all(
        any(pyx.parent.glob(f"{pyx.stem}.*.so")) for pyx in ROOT.glob("src/**/*.pyx")
    )
    if before == [base, fingerprint()] and kernels_built:
        return
    check_machine(wheels=wheels)
    if before and before[0] != base:
        if Path(sys.prefix) == VENV:
            sys.exit("ROS has changed since .venv was made. Deactivate it and run make again.")
        shutil.rmtree(VENV)
    if not PYTHON.exists():
        # A sourced ROS was built against the system's NumPy, so the venv must see that one.
        options = [] if wheels else ["--system-site-packages"]
        run("Creating .venv", sys.executable, "-m", "venv", *options, VENV)
    if not wheels and sys.prefix not in (sys.base_prefix, str(VENV)):
        share_packages(sysconfig.get_path("purelib"), VENV)
    pip = [PYTHON, "-m", "pip", "install"]
    run("Updating pip", *pip, "pip>=24,<26")  # older ones get lost in these requirements
    if not wheels:  # and nothing may pull in another
        pip.append(f"numpy=={importlib.metadata.version('numpy')}")
    run("Installing the build and test tools", *pip, "-r", "tools/requirements.txt")
    if wheels:
        # evo judges trajectories in the tests, which skip it where its NumPy might not suit ROS.
        project = f".[test,bags,{EXTRAS[distro]}]"
        run("Installing gridnav and the ROS 2 wheels", *pip, "-e", project, "evo")
        run("Generating tf2_msgs", PYTHON, "-m", "gridnav", "setup-ros")
    else:
        run(f"Installing gridnav on ROS 2 {os.environ['ROS_DISTRO']}", *pip, "-e", ".[test,bags]")
    STAMP.write_text(f"{base}\n{fingerprint()}\n")


if __name__ == "__main__":
    main()
