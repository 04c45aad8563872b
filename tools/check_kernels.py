"""Run tests against kernels that check every index and are built with AddressSanitizer.

    python tools/check_kernels.py [pytest's arguments]

With no arguments it runs test_kernel_bounds.py. It needs gcc, and builds in build/checked.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "build" / "checked"
FLAGS = ["-shared", "-fPIC", "-O0", "-g1", "-fwrapv", "-fsanitize=address"]


def build(kernel: Path) -> None:
    library = kernel.with_suffix(sysconfig.get_config_var("EXT_SUFFIX"))
    source = kernel.read_text()
    included = [part for part in COPY.rglob("*.pxi") if part.name in source]
    edited = max(part.stat().st_mtime for part in (kernel, *included))
    if library.exists() and library.stat().st_mtime > edited:
        return
    print(f"building {kernel.name}", flush=True)
    # A directive in the file wins over one on the command line.
    kernel.write_text(source.replace("boundscheck=False", "boundscheck=True"))
    cython = [sys.executable, "-m", "cython", str(kernel)]
    translation = subprocess.run(cython, capture_output=True, text=True, check=False)
    if translation.returncode:  # otherwise it only says that the checks are slow
        sys.exit(translation.stderr)
    headers = f"-I{sysconfig.get_path('include')}"
    subprocess.run(["gcc", *FLAGS, headers, kernel.with_suffix(".c"), "-o", library], check=True)


def main() -> int:
    skipped = shutil.ignore_patterns("*.so", "*.c", "__pycache__")
    shutil.copytree(ROOT / "src", COPY, ignore=skipped, dirs_exist_ok=True)
    for kernel in sorted(COPY.rglob("*.pyx")):
        build(kernel)
    # The sanitizer must load first, and needs the C++ runtime for the exceptions in SciPy.
    preloaded = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(COPY), os.environ.get("PYTHONPATH")])),
        "LD_PRELOAD": " ".join(preloaded),
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",
    }
    # A C function that cannot raise reports a bad index as an unraisable exception.
    options = ["--capture=sys", "-W", "error::pytest.PytestUnraisableExceptionWarning"]
    tests = sys.argv[1:] or ["test/project/test_kernel_bounds.py"]
    command = [sys.executable, "-m", "pytest", *options, *tests]
    return subprocess.run(command, cwd=ROOT, env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
