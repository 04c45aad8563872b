"""Film a simulated robot that finds itself on a map and covers it, as the README's GIF.

python tools/film.py MAP.yaml docs/cover.gif
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

from grid_core import Confidence, Floats, Grid, ParameterFile, Pose, load_grid
from grid_core.maps.grid import centres_of, is_floor
from grid_navigation.behaviors.coverage_grid import COVERED
from gridnav.bundled import find_parameters
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun

WIDTH, CAPTION = 760, 34  # pixels
FRAME_TIME, PAUSE = 80, 2000  # ms
SHORTEST_STEP, LONGEST_STEP = 0.2, 24.0  # simulated s between two frames
GREY, WHITE, BLACK, GREEN, PATH, RED, BLUE = range(7)
PALETTE = bytes.fromhex("e4e4e4 ffffff 222222 bfe6b8 79b473 d62728 1f6fb2")


class Canvas:
    """The map, cropped to its floor."""

    def __init__(self, grid: Grid) -> None:
        floor = centres_of(grid, *np.nonzero(is_floor(grid.values)))
        low, high = floor.min(axis=0) - 0.4, floor.max(axis=0) + 0.4
        self.scale = WIDTH / (high[0] - low[0])
        self._corner = np.array([low[0], high[1] + CAPTION / self.scale])
        height = round((self._corner[1] - low[1]) * self.scale)
        pixels = np.stack(np.meshgrid(np.arange(WIDTH), -np.arange(height)), axis=-1)
        self._points = self._corner + pixels / self.scale
        values = grid.values_at(self._points)
        self._plan = np.select([is_floor(values), values > 0], [WHITE, BLACK], GREY)

    def with_coverage(self, coverage: Grid) -> Image.Image:
        is_green = (coverage.values_at(self._points) == COVERED) & (self._plan == WHITE)
        image = Image.fromarray(np.where(is_green, GREEN, self._plan).astype(np.uint8))
        image.putpalette(PALETTE)
        return image

    def pixels(self, points: Floats) -> list[float]:
        return ((points - self._corner) * (1, -1) * self.scale).ravel().tolist()

    def robot(self, draw: ImageDraw.ImageDraw, pose: Pose, colour: int, *, is_true: bool) -> None:
        x, y, *nose = self.pixels(pose.transform(np.array([[0, 0], [0.5, 0]])))
        size = 0.25 * self.scale
        draw.ellipse(
            (x - size, y - size, x + size, y + size), colour if is_true else None, colour, 2
        )
        draw.line((x, y, *nose), colour, 2)


def frames(setup: FloorSetup) -> Iterator[Image.Image]:
    """Time runs slowly while the robot is unsure, and then ever faster."""
    run, canvas, step = FloorRun(setup), Canvas(setup.grid), SHORTEST_STEP
    log, font = run.log, ImageFont.truetype(findfont("DejaVu Sans"), 18)
    while not log.status.is_final:
        until = log.time + step
        while log.time < until and not log.status.is_final:
            run.step()
        if not log.estimates:
            continue
        state, places = log.estimates[-1].confidence, run.localizer.hypotheses()
        is_sure = state is Confidence.LOCALIZED
        step = min(1.15 * step, LONGEST_STEP) if is_sure else SHORTEST_STEP
        image = canvas.with_coverage(run.navigator.as_grid())
        draw = ImageDraw.Draw(image)
        draw.line(canvas.pixels(np.array([pose[:2] for _, pose in log.truth])), PATH)
        canvas.robot(draw, log.truth[-1][1], BLUE, is_true=True)
        for pose, _ in [] if is_sure else places:
            canvas.robot(draw, pose, RED, is_true=False)
        minutes, seconds = divmod(round(log.time), 60)
        news = f"{run.navigator.covered_share:.0%} covered" if is_sure else "rings are its guesses"
        caption = f"{minutes}:{seconds:02}   {state.value}   {news}   {log.contacts} contacts"
        draw.text((12, 8), caption, BLACK if is_sure else RED, font)
        yield image
    print(log.status.value, log.reason)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--params", default="turtlebot3")
    parser.add_argument("--tool-width", type=float, default=0.6)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    setup = FloorSetup.make(
        "cover",
        load_grid(options.map),
        parameters=ParameterFile.load(find_parameters(options.params)),
        settings={"tool_width": options.tool_width},
        seed=options.seed,
    )
    first, *rest = frames(setup)
    times = [PAUSE // 2, *[FRAME_TIME] * (len(rest) - 1), PAUSE]
    first.save(options.out, save_all=True, append_images=rest, duration=times, loop=0)


if __name__ == "__main__":
    main()
