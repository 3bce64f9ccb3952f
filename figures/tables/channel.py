"""The model of a busy channel, beside the published figures to which it is fitted."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from cav_core.config.scenario import load_scenario
from cav_core.messages import Plan
from cav_core.timing import SLOTS_PER_STEP, STEPS_PER_SECOND, slot_time
from figures.job import Job, Result, Workplace
from figures.scope import Scope
from figures.table import Results, Table, markdown, number
from v2x_bridge.bridge import Bridge
from v2x_bridge.packet import Packet

DISTANCES = (50, 100, 200, 300, 400)  # m
SECONDS = 60.0
JUST_INSIDE = 0.9999  # times each distance, so that the last is within the radio's range
SLOTS_PER_SECOND = STEPS_PER_SECOND * SLOTS_PER_STEP
FILLER, RECORD_HEAD = b"\xff", 4  # a kind of record that a bridge skips, and the bytes before a record's body


class Road(NamedTuple):
    """A straight road on which every vehicle sends alike, and the share that was published for each distance."""

    radio: str
    density: int  # vehicles/km
    size: int  # bytes
    rate: int  # Hz
    published: tuple[float, ...]


# Sepulcre, Gozalvez and others: the simulations of arXiv 2104.07923, and the model of arXiv 1807.06508.
ROADS = [
    Road("its_g5", 60, 190, 10, (0.976, 0.963, 0.852, 0.297, 0.019)),
    Road("its_g5", 60, 500, 10, (0.952, 0.920, 0.725, 0.229, 0.014)),
    Road("its_g5", 120, 500, 10, (0.909, 0.840, 0.527, 0.133, 0.007)),
    Road("its_g5", 60, 500, 25, (0.867, 0.777, 0.421, 0.096, 0.005)),
    Road("its_g5", 120, 500, 25, (0.697, 0.524, 0.130, 0.014, 0.0)),
    Road("cv2x", 100, 190, 10, (0.986, 0.980, 0.968, 0.916, 0.715)),
    Road("cv2x", 300, 190, 10, (0.949, 0.924, 0.844, 0.673, 0.451)),
]


def delivered(road: Road, seconds: float) -> list[float]:
    """The share of the packets from each of DISTANCES that one bridge in the middle of the road hands to its cores."""
    overrides = [
        f"v2x.preset={road.radio}",
        "v2x.congestion=true",
        "v2x.congestion_control=false",
        "v2x.neighbours=256",
    ]
    settings = load_scenario("ramp", overrides).v2x
    receiver, each_way = Bridge("receiver", settings, "0"), DISTANCES[-1] * road.density // 1000
    places = {f"{n:+04}": 1000 * n / road.density for n in range(-each_way, each_way + 1) if n}
    counted = {name: Bridge(name, settings, "0") for name, x in places.items() if abs(x) in DISTANCES}
    sent, heard = Counter[float](), Counter[float]()
    for slot in range(round(seconds * SLOTS_PER_SECOND)):
        heard.update(abs(places[plan.sender]) for plan in receiver.deliver(slot, 0j).plans)
        for turn, (name, x) in enumerate(places.items(), slot):
            if turn * road.rate % SLOTS_PER_SECOND < road.rate:
                sent[abs(x)] += 1
                receiver.receive([_packet(name, counted.get(name), slot, JUST_INSIDE * x, road.size)])
    return [heard[distance] / sent[distance] for distance in DISTANCES]


def _packet(name: str, sender: Bridge | None, slot: int, x: float, size: int) -> Packet:
    """It has exactly this size. It holds a plan only if it has a ``sender``, and otherwise just takes airtime."""
    packet = Packet(slot, x, 0.0, 0, 0, 1, 2, name, b"")
    if sender:
        plan = Plan(name, "main", slot_time(slot), x, x, 0.0, 0.0, 0.0, 0.0, 3.5, 0.0, 0.0, 0.0, True)
        (packet,) = sender.send(slot, complex(x), [plan])
    room = size - packet.size - RECORD_HEAD
    return replace(packet, payload=packet.payload + FILLER + room.to_bytes(3, "little") + bytes(room))


def measure(_place: Workplace, road: Road, seconds: float) -> Result:
    """``delivered`` as a job."""
    return {"shares": delivered(road, seconds)}


def table(scope: Scope) -> Table:
    """Two rows for each road: the published shares, and the model's."""
    seconds = scope.duration or SECONDS
    jobs = [Job(f"The channel: {road[:4]}", measure, {"road": road, "seconds": seconds}, 10.0) for road in ROADS]

    def figures(results: Results) -> str:
        lines = []
        for road, job in zip(ROADS, jobs, strict=True):
            for source, shares in (("Published", road.published), ("Model", results[job.key]["shares"])):
                load = [number(each) for each in (road.density, road.size, road.rate)]
                lines.append([f"`{road.radio}`", source, *load, *(number(share, 3) for share in shares)])
        headers = ["Vehicles in a km", "Bytes", "Packets a second", *(f"At {distance} m" for distance in DISTANCES)]
        return markdown(["Radio", "Source"], headers, lines)

    method = (
        f"Vehicles stand evenly along a straight road, and send for {seconds:g} s with `v2x.congestion` and without "
        "congestion control. The table gives the share of the packets that a bridge in the middle delivers."
    )
    return Table(jobs, figures, method)
