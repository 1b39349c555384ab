import math

from autotune.sim import Simulation


class Hands:
    """Works the physics directly, on a clock that moves only when told."""

    def __init__(self, seed=1, **recipe):
        self.time = 0.0
        self.world = Simulation(seed).varied(**recipe)._build(lambda: self.time)
        for motor in self.world.motors.values():
            motor.home()
        self.wait(20)

    def wait(self, seconds):
        self.time += seconds
        self.world.advance()

    def move(self, name, position, wait=12.0):
        motor = self.world.motors[name]
        motor.move_to(round(position / motor.drive.step))
        self.wait(wait)

    def connect(self, name):
        self.move("changer", self.world.changer.ports[name])

    def read(self, *names):
        readings = [self.world.read_power(name, 0.3) for name in names]
        self.wait(0.3)
        return [reading.value() for reading in readings]

    def ohms(self):
        reading = self.world.read_dc(0.04)
        self.wait(0.04)
        volts, amps, _ = reading.value()
        return volts / amps if amps else math.inf
