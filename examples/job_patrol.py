"""Patrol for a while, and then come back to the starting place."""

from gridnav import Robot, RobotTimeoutError

with Robot() as robot:
    start = robot.pose()
    try:
        robot.patrol(["kitchen", "hall"], laps=1000, timeout=5)
    except RobotTimeoutError:  # which has cancelled it
        print(robot.jobs()[-1].state)
    print(robot.goto(start, timeout=300).state)
