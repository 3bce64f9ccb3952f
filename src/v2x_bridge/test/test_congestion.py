"""Whole bridges on one busy channel, against published figures and the standards' limits."""

import numpy as np
import pytest
from bridge_rig import bridge, fractions, plan

from v2x_bridge.packet import Packet

G5 = ("v2x.preset=its_g5", "v2x.congestion=true")
LTE = ("v2x.preset=cv2x", "v2x.congestion=true")
MERGING, FAR = 100.0, -500.0  # m along the ramp's main lane


def g5_seconds(size):
    return 40e-6 + 8 * (size + 80) / 6e6


def crowd(slot, count, size, distance=250.0):
    """Others' packets, which only take airtime, since their payload is a record of an unknown kind."""
    payload = b"\x63" + (size - 55).to_bytes(3, "little") + bytes(size - 55)
    packets = [Packet(slot, distance, 0.0, 0, 0, 1, 2, f"o{n:03}", payload) for n in range(count)]
    assert all(packet.size == size for packet in packets)
    return packets


def test_the_busy_ratio_is_the_airtime_of_all_in_range_whether_heard_or_not():
    receiver = bridge("b", "v2x.loss=0.5", "v2x.neighbours=1")
    for slot in range(61):
        receiver.deliver(slot, 0j)
        receiver.receive([*crowd(slot, 1, 300, 5.0), *crowd(slot, 9, 300, 290.0), *crowd(slot, 7, 300, 310.0)])
    assert receiver.meter.busy_ratio == pytest.approx(10 * 30 * g5_seconds(300), rel=1e-3)


def test_delivery_falls_as_the_channel_gets_busy_and_only_with_congestion():
    def share(others, *overrides):
        sender, receiver, heard = bridge("a"), bridge("b", *overrides), 0
        for slot in range(400):
            heard += len(receiver.deliver(slot, 0j).plans)
            receiver.receive([*sender.send(slot, 200 + 0j, [plan(slot / 30, x=200.0)]), *crowd(slot, others, 500)])
        return heard / 400

    # Published for 200 m: 0.852 on a quiet channel, and 0.421 at 60 vehicles/km with 500 bytes at 25 Hz.
    assert [share(others, *G5) for others in (0, 40)] == pytest.approx([0.852, 0.421], abs=0.06)
    assert share(40, "v2x.preset=its_g5") == pytest.approx(0.852, abs=0.06)


def sends(overrides, others, s, seconds, values=100):
    """The times and sizes of a vehicle that has something to say in every slot, beside a steady crowd."""
    sender, sent = bridge("a", *overrides), []
    for slot in range(30 * seconds):
        sender.deliver(slot, 0j)
        packets = sender.send(slot, 0j, [plan(slot / 30, s=s, values=fractions(values))])
        sent += [(slot / 30, packet.size) for packet in packets]
        sender.meter.add(round(others * 1e9 / 30))
    return np.array(sent).T


def test_on_its_g5_a_station_takes_at_most_three_per_cent():
    _, sizes = sends(G5, 0.0, MERGING, 10, values=280)
    assert 0.02 < g5_seconds(sizes).sum() / 10 <= 0.03
    _, sizes = sends((*G5, "v2x.congestion_control=false"), 0.0, MERGING, 10, values=280)
    assert g5_seconds(sizes).sum() / 10 > 0.05


@pytest.mark.parametrize(("others", "most"), [(0.35, 0.03), (0.7, 0.006), (0.85, 0.003)])
def test_on_lte_a_vehicle_keeps_to_the_standard_s_table(others, most):
    times, sizes = sends(LTE, others, MERGING, 10, values=280)
    shares = [np.ceil(sizes[(t <= times) & (times < t + 2)] / 190).sum() / 4 / 2000 for t in range(2, 9)]
    assert 0 < min(shares) <= max(shares) <= most


def test_a_message_that_is_held_back_goes_later_unless_a_newer_one_replaces_it():
    sender, receiver = bridge("a", *G5), bridge("b")
    assert sender.send(0, 0j, [plan(0.0, values=fractions(900))])
    assert not sender.send(1, 0j, [plan(1 / 30)]) and not sender.send(2, 0j, [plan(2 / 30)])
    for slot in range(3, 12):
        receiver.receive(sender.send(slot, 0j, []))
    assert [heard.time for heard in receiver.deliver(12, 0j).plans] == [2 / 30] and sender.dropped == {"held_back": 1}


@pytest.mark.parametrize("radio", [G5, LTE])
def test_a_crowd_that_would_fill_the_channel_leaves_it_to_those_who_merge(radio):
    places = [MERGING] * 10 + [FAR] * 150
    fleet = [bridge(f"v{number}", *radio) for number in range(len(places))]
    values, before, counts = fractions(40), [0.0] * len(fleet), np.zeros(len(fleet))
    for slot in range(30 * 12):
        for number, (each, s) in enumerate(zip(fleet, places, strict=True)):
            each.deliver(slot, 0j)
            messages = [plan(slot / 30, s=s, values=values)] if (slot + number) % 3 == 0 else []
            counts[number] += len(each.send(slot, 0j, messages)) * (slot >= 30 * 8)
        totals = [each.status(slot).airtime for each in fleet]
        for each, own in zip(fleet, np.subtract(totals, before), strict=True):
            each.meter.add(round(1e9 * (sum(totals) - sum(before) - own)))
        before = totals
        assert slot < 30 * 8 or 0.4 < fleet[0].meter.busy_ratio < 0.65
    assert counts[:10].min() / 4 >= 9.5 and 3 < counts[10:].min() / 4 <= counts[10:].max() / 4 < 8
