"""Go to a place and come home. It needs a navigator whose mission is `jobs`."""

from gridnav import Robot

with Robot() as robot:
    for status in robot.goto("kitchen", timeout=300), robot.home(timeout=300):
        print(status.do, status.state, status.reason)
