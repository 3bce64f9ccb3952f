"""Encodes a run's frames as a GIF or an MP4."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from PIL import Image
from tqdm import tqdm

from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.names import listed
from cav_core.road import road_of
from cav_core.timing import ROUNDING
from cav_tools.report.stage import Stage
from cav_tools.steps import read_steps
from cav_tools.video.moments import moments
from cav_tools.video.painter import Painter, palette
from merge_world.output.run_files import SCENARIO, TRACE, partial_name, read_summary

FRAME_RATE = 20  # a GIF counts hundredths of a second, and browsers slow down much faster ones
FORMATS = {".gif": ("gif", "gif", "pal8"), ".mp4": ("mp4", "libx264", "yuv420p")}  # container, codec and pixels
MP4_OPTIONS = {"crf": "20", "preset": "veryfast"}


class Shot(NamedTuple):
    """What to film. With no times, it is the whole run, or the whole trip of the vehicle that it follows."""

    start: float | None = None
    end: float | None = None
    speed: float = 1.0
    follows: str | None = None
    at: str | None = None  # the lane at whose end the view is


def film(folder: Path, out: Path, shot: Shot) -> float:
    """Write ``out``, which is whole afterwards or else as it was. Returns the film's length in s."""
    read_summary(folder)
    first, last, groups = dict[str, float](), dict[str, float](), set[tuple[str, str]]()
    for step in read_steps(folder / TRACE):
        last |= dict.fromkeys(names := step.texts("vehicle"), step.time)
        if len(last) > len(first):
            first |= {name: step.time for name in names if name not in first}
        groups.update(zip(step.texts("driver"), step.texts("route"), strict=True))
    times = _times(folder, shot, {name: (first[name], last[name]) for name in first})
    painter = Painter(Stage(road_of(load_scenario(folder / SCENARIO)), folder), groups, shot.follows, shot.at)
    frames = (painter.frame(*moment) for moment in moments(folder / TRACE, times))
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(partial_name(out.name))
    try:
        _encode(partial, out.suffix.lower(), painter.size, tqdm(frames, total=len(times), leave=False, disable=None))
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)
    return len(times) / FRAME_RATE


def _times(folder: Path, shot: Shot, trips: dict[str, tuple[float, float]]) -> list[float]:
    if not trips:
        raise InputError(f"{folder} has no vehicle to film")
    if shot.follows is not None and shot.follows not in trips:
        raise InputError(f"--follow: the run has no vehicle {shot.follows!r}; allowed: {listed(trips)}")
    first, last = (0.0, max(end for _, end in trips.values())) if shot.follows is None else trips[shot.follows]
    start, end = first if shot.start is None else shot.start, last if shot.end is None else min(shot.end, last)
    if not first <= start <= end:
        raise InputError(f"--from and --to leave nothing to film; allowed: rising times from {first:g} to {last:g} s")
    interval = shot.speed / FRAME_RATE
    return [start + number * interval for number in range(1 + math.floor((end - start) / interval + ROUNDING))]


def _encode(path: Path, suffix: str, size: tuple[int, int], images: Iterable[Image.Image]) -> None:
    container, codec, pixels = FORMATS[suffix]
    colours, indexed = palette(), Image.new("P", (1, 1))
    indexed.putpalette(colours.tobytes())
    opaque = np.c_[np.full(len(colours), 255, np.uint8), colours]  # as FFmpeg wants them: alpha, red, green, blue
    with path.open("wb") as file, av.open(file, "w", format=container) as output:
        stream: Any = output.add_stream(codec, rate=FRAME_RATE, options=MP4_OPTIONS if container == "mp4" else {})
        (stream.width, stream.height), stream.pix_fmt = size, pixels
        for number, image in enumerate(images):
            if container == "gif":
                indices: Any = np.asarray(image.quantize(palette=indexed, dither=Image.Dither.NONE)), opaque
                frame = av.VideoFrame.from_ndarray(indices, format=pixels)
            else:
                frame = av.VideoFrame.from_ndarray(np.asarray(image), format="rgb24")
            frame.pts = number
            output.mux(stream.encode(frame))
        output.mux(stream.encode())
