import runpy
import subprocess
import venv
from pathlib import Path

SETUP = Path(__file__).resolve().parents[2] / "tools/setup_env.py"


def test_the_venv_sees_a_ros_that_is_in_another_venv(tmp_path):
    (theirs := tmp_path / "their 'packages'").mkdir()
    (theirs / "their_msgs.py").write_text("print('imported')")
    venv.create(ours := tmp_path / "ours", symlinks=True)
    runpy.run_path(SETUP)["share_packages"](str(theirs), ours)
    command = [ours / "bin/python", "-c", "import their_msgs"]
    assert subprocess.check_output(command, text=True) == "imported\n"
