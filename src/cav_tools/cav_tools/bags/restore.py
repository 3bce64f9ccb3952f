"""Writes a run's folder again from its bag, through the code that wrote it the first time."""

from __future__ import annotations

import math
import shutil
import tempfile
from pathlib import Path
from typing import Any

from cav_core.errors import InputError
from cav_core.names import as_text
from cav_core.settings import Scenario
from cav_core.timing import STEP
from cav_tools.bags import topics
from cav_tools.bags.bag import Bag, note
from merge_world.output.run_files import SUMMARY, TABLES, read_summary, write_whole
from merge_world.output.run_folder import create_run_folder
from merge_world.output.run_writer import RunWriter
from merge_world.output.trace import Frame, Row
from merge_world.ros.statuses import observe_bridge, observe_controller, observe_planner

STATUSES = {
    "cav_msgs/msg/ControlStatus": observe_controller,
    "cav_msgs/msg/PlanStatus": observe_planner,
    "cav_msgs/msg/BridgeStatus": observe_bridge,
}


def restore_run(bag: Bag, out: Path | None) -> Path:
    """Returns the folder: ``out``, or a new one under runs/. A bag that is refused leaves none."""
    scenario = bag.scenario()
    bag.require(topics.TRACE, "where every vehicle was")
    with tempfile.TemporaryDirectory() as scratch:
        _write_results(bag, scenario, Path(scratch))
        folder = create_run_folder(out, scenario)
        for name in (*TABLES, SUMMARY):
            shutil.copyfile(Path(scratch, name), folder / name)
    return folder


def _write_results(bag: Bag, scenario: Scenario, folder: Path) -> None:
    writer, summary, last = RunWriter(folder, scenario), None, None
    wanted = {topic for topic, kind in bag.kinds.items() if kind in STATUSES} | {topics.TRACE, topics.SUMMARY}
    try:
        for message in bag.messages(wanted):
            topic, fields = message.topic, bag.decode(message)
            try:
                if topic == topics.SUMMARY:
                    summary = str(fields.data)
                elif topic != topics.TRACE:
                    STATUSES[bag.kinds[topic]](writer, fields)
                elif last is not None and fields.time <= last:
                    note(f"{bag.path} goes on with another run, which is left out.")
                    break
                else:
                    _check_step(bag, last, fields.time)
                    writer.add(_frame(fields))
                    last = fields.time
            except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
                raise bag.damaged(topic, error) from error
    finally:
        writer.close(missed_steps=None, interrupted=True)
    if last is None:
        raise InputError(f"{bag.path} has no message on {topics.TRACE}: the run had not begun")
    if summary is None:
        note(f"{bag.path} has no {topics.SUMMARY}, so the figures are measured from what it holds, up to {last:g} s.")
        return
    write_whole(folder / SUMMARY, summary)  # only the world knows which commands came too late
    try:
        read_summary(folder)
    except InputError as error:
        raise InputError(str(error).replace(str(folder / SUMMARY), f"{bag.path}: {topics.SUMMARY}")) from error


def _check_step(bag: Bag, last: float | None, time: float) -> None:
    first_missing = 0.0 if last is None else last + STEP
    if time > first_missing + STEP / 2:
        note(f"{bag.path} lacks {topics.TRACE} from {first_missing:.1f} s to {time - STEP:.1f} s.")


def _frame(message: Any) -> Frame:
    time, columns = float(message.time), [getattr(message, name) for name in Row._fields[1:]]
    if not len(message.lane):  # in a bag of the first release
        columns.pop()
    if not math.isfinite(time + sum(column.sum() for column in columns if not isinstance(column, list))):
        raise ValueError("a number is not finite")
    plain = (column if isinstance(column, list) else column.tolist() for column in columns)
    rows = [Row(time, *cells) for cells in zip(*plain, strict=True)]
    rows = [row._replace(driver=as_text(row.driver), guard=as_text(row.guard)) for row in rows]
    return Frame(time, rows, dict(zip(message.vehicle, message.scheduled.tolist(), strict=True)), message.queued)
