"""A car on a straight road, integrated in fine steps. It shares no code with the product."""

import math

DT = 0.002
PERIOD = 0.1


class Car:
    """Its driver either obeys a command's limit and has a lagging engine, or reads only the speed and lags in that."""

    def __init__(self, speed, brake, delay=0.0, lag=0.0, gain=1.0, speed_only=False, engine=2.4):
        self.x, self.speed, self.accel, self.ticks = 0.0, speed, 0.0, 0
        self.brake, self.delay, self.lag, self.gain, self.speed_only = brake, delay, lag, gain, speed_only
        self.engine, self.queue, self.asked, self.goal = min(engine, brake), [], 0.0, speed

    def drive(self, command):
        """One period. Yields after each fine step."""
        self.queue.append((self.ticks * DT + self.delay, command))
        for _ in range(round(PERIOD / DT)):
            if self.queue and self.queue[0][0] < (self.ticks + 0.5) * DT:
                _, due = self.queue.pop(0)
                self.goal, limit = self.gain * due.speed, due.accel or math.inf
                self.asked = max(-limit, min((self.goal - self.speed) / PERIOD, limit))
            wanted = (self.goal - self.speed) / max(self.lag, DT) if self.speed_only else self.asked
            wanted = max(-self.brake, min(wanted, self.engine))
            self.accel += (wanted - self.accel) * (1 if self.speed_only else min(DT / max(self.lag, DT), 1))
            self.accel = max(self.accel, -self.speed / DT)
            self.x += (self.speed + self.accel * DT / 2) * DT
            self.speed = max(self.speed + self.accel * DT, 0.0)
            self.ticks += 1
            yield
