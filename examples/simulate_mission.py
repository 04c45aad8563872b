"""Switch a simulated robot on somewhere in the bundled maze, and let it cover every cell."""

from gridnav import Request, simulate

summary = simulate(Request("cover", "lab", seed=1))
print(summary["status"], summary["contacts"], "contacts")
