"""Cover two rooms, follow the progress, and read the result."""

from gridnav import Robot

with Robot() as robot:
    job = robot.send({"do": "cover", "rooms": ["kitchen", "hall"], "until": 0.9})
    done = robot.wait(job, timeout=3600, on_progress=lambda now: print(f"{now.progress:.0%}"))
for room in done.result.get("rooms", ()):
    print(room["name"], room["share"], room["area"], room["seconds"])
print(done.state, done.reason)
