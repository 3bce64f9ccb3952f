import pytest

from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from merge_world.output.hindsight import MOST_HELD, Hindsight
from merge_world.output.trace import Frame, Row

BRAKES_AT, BRAKE = 1.0, 7.0


def truth(time):
    braking = max(time - BRAKES_AT, 0)
    return Sample(time, complex(20 * time - BRAKE * braking**2 / 2), 0.0, 20 - BRAKE * braking, 0.0)


def frame(time, x, speed):
    car = Row(time, "car", x, 0.0, 0.0, speed, 0.0, 0.0, 4.0, 2.0, "external")
    return Frame(time, [car, car._replace(vehicle="other", driver="cav")], {}, 0)


def test_a_car_whose_odometry_is_held_up_as_it_brakes_is_written_down_as_it_drove():
    track, guesses, written = OdometryFilter(0.0, 100.0, 4.0), [], []
    hindsight = Hindsight({"car": track.measured_at})
    for tick in range(101):
        time = tick / 50
        if not BRAKES_AT < time < BRAKES_AT + 0.35:
            track.add(truth(time))
        if tick % 5 == 0:
            guess = track.at(time)
            guesses.append(frame(time, guess.x, guess.speed))
            written += hindsight.add(guesses[-1])
    assert max(each.rows[0].speed - truth(each.time).speed for each in guesses) > 2
    assert [each.rows[1] for each in written] == [each.rows[1] for each in guesses]
    for car in (each.rows[0] for each in written):
        expected = truth(car.time).point.real, truth(car.time).speed, -BRAKE * (car.time > BRAKES_AT)
        assert (car.x, car.speed, car.accel) == pytest.approx(expected, abs=1e-6)


def test_the_guesses_stand_for_a_car_that_is_silent_and_no_frame_is_lost():
    hindsight, frames = Hindsight({"car": lambda _: None}), [frame(step / 10, 2.0 * step, 20.0) for step in range(30)]
    written = [settled for each in frames for settled in hindsight.add(each)]
    assert written == frames[:-MOST_HELD] and hindsight.rest() == frames[-MOST_HELD:]
