"""The state of an IPC's application groups.

Index 112 acts on edges, so its level is not the state of the group. Only the zones' states (index 114) show that,
and the melter does not say which zones a group has. They are learned from the first switch of the group.
"""

from gateway.drivers.nordson import rows
from gateway.drivers.nordson.data_list import DataList
from gateway.drivers.nordson.rows import DEACTIVATED, IN_STANDBY
from gateway.drivers.nordson.scanner import Scanner
from gateway.protocols.indexed import MelterStatus


class ApplicationGroups:
    """`members` has the zones that each group was seen to switch."""

    def __init__(self, data_list: DataList, scanner: Scanner) -> None:
        self.slots = [slot for slot in data_list.slots.values() if slot.row.scope == "application"]
        self.members: dict[int, set[int]] = {}
        self._zones = tuple(data_list.zone_of)
        self._scanner = scanner

    def lowered_zones(self) -> set[int]:
        """The zones that are deactivated or in standby, by the latest scan."""
        return {zone for zone in self._zones if self._scanner.word(rows.ZONE_STATE, zone) in (DEACTIVATED, IN_STANDBY)}

    def active(self, group: int, status: MelterStatus) -> bool | None:
        """None where the zones do not tell."""
        if status.heaters_off or status.standby:
            return None
        if any(self._scanner.word(rows.ZONE_STATE, zone) is None for zone in self._zones):
            return None
        lowered = self.lowered_zones()
        if group in self.members:
            return not self.members[group] <= lowered
        if lowered:
            return None
        return True
