"""What an operator can do at a simulated inverter."""

from gateway.sim.nord.inverter import Inverter

KEYPAD, AUTO, TERMINALS, SYSTEM_BUS = 0, 0, 1, 3  # The sources of P509 and P510.


class Panel:
    """The keypad and the terminals of one inverter. Frequencies are in Hz."""

    def __init__(self, inverter: Inverter) -> None:
        self._inverter = inverter

    def take_control(self) -> None:
        """The drive goes on as it is, and ignores the bus."""
        self._inverter.advance()
        self._inverter.memory[509, 0, 0] = KEYPAD

    def give_back_control(self) -> None:
        """The drive goes on as it is until the next valid telegram."""
        self._inverter.memory[509, 0, 0] = SYSTEM_BUS

    def run(self, frequency: float) -> None:
        """Takes control. A drive that has a fault or is blocked does not start."""
        self.take_control()
        inverter = self._inverter
        inverter.control = inverter.control & 0xC000 | 0x047F
        inverter.setpoints[0] = round(frequency / inverter.max_frequency * 0x4000) & 0xFFFF
        if not inverter.fault and not inverter.blocked:
            inverter.state = "enabled"

    def stop(self) -> None:
        """Takes control, and brakes with the ramp."""
        self.take_control()
        self._inverter.control &= ~1

    def use_potentiometer(self, frequency: float | None) -> None:
        """P510 takes the setpoint from the terminals. None gives it back to the bus."""
        self._inverter.advance()
        self._inverter.analog_frequency = frequency or 0.0
        self._inverter.memory[510, 0, 1] = AUTO if frequency is None else TERMINALS

    def set_parameter(self, number: int, value: int, parameter_set: int = 0, element: int = 0) -> None:
        """The value is in steps of the parameter's resolution."""
        self._inverter.advance()
        self._inverter.memory[number, parameter_set, element] = value

    def select_set(self, number: int | None) -> None:
        """By a digital input. None leaves the choice to the control word."""
        self._inverter.set_by_input = number

    def acknowledge(self) -> None:
        self._inverter.advance()
        self._inverter.acknowledge()
