"""The one race with the panel that the run must provoke, and that no gateway can win.

To write one bit, the gateway reads the register and writes all of it back. That undoes what the panel does in between.
"""

from collections import deque

# The read, and one other request with its retry, to which the link may give a turn before the write.
LONGEST_GAP = 3


class SharedRegister:
    """Counts such races, and lets the panel's change act after the write. Bits from an older read still undo it."""

    def __init__(self, model, address):
        self.races = 0
        self._place = "holding", address, 1
        self._read, self._write, self._registers = model.read, model.write, model.tables["holding"]
        self._given = deque(maxlen=LONGEST_GAP)  # The latest reads gave this for the register, or None.
        model.read, model.write = self.read, self.write

    def read(self, unit, table, address, count):
        values = self._read(unit, table, address, count)
        self._given.append(values[0] if (table, address, count) == self._place else None)
        return values

    def write(self, unit, table, address, values, function):
        given = [value for value in self._given if value is not None]
        self._given.clear()
        if given and (table, address, len(values)) == self._place:
            present = self._registers[address]
            by_panel = present ^ given[-1]
            self.races += bool(by_panel)
            values = [values[0] & ~by_panel | present & by_panel]
        self._write(unit, table, address, values, function)
