"""Which shifts are allowed, as far as that depends on two groups at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ttr.network.arrays import Flags, Ints


class Freedom:
    """Shifts are whole minutes per group. The last group holds all that stays, and is `fixed`.

    For two groups, a whole number has a bit for each difference of their shifts, which is set if
    that difference is allowed. The lowest stands for `-2 * reach`.
    """

    def __init__(self, groups: int, reach: int) -> None:
        self.fixed, self.reach = groups, reach
        self.differences = np.arange(-2 * reach, 2 * reach + 1)
        self.masks: list[dict[int, int]] = [{} for _ in range(groups + 1)]
        """`masks[one][other]` is for the other's shift less the one's."""
        self.is_possible = True
        """False once a group is asked to differ from itself."""
        for group in range(groups):
            self.allow(self.fixed, group, np.abs(self.differences) <= reach)

    def copy(self) -> Freedom:
        twin = Freedom(0, self.reach)
        twin.fixed, twin.is_possible = self.fixed, self.is_possible
        twin.masks = [dict(masks) for masks in self.masks]
        return twin

    def allow(self, one: int, other: int, allowed: Flags) -> None:
        """Only these of `differences`. Group -1 is the fixed one."""
        one, other = int(one) % len(self.masks), int(other) % len(self.masks)
        if one == other:
            self.is_possible &= bool(allowed[2 * self.reach])
        elif not allowed.all():
            for a, b, flags in ((one, other, allowed), (other, one, allowed[::-1])):
                bits = int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
                self.masks[a][b] = self.masks[a].get(b, -1) & bits

    def at_least(self, one: Ints, other: Ints, seconds: Ints) -> None:
        """Per row: the other's shift, less the one's, is at least so many seconds."""
        least: dict[tuple[int, int], int] = {}
        rows = np.flatnonzero((one != other) & (seconds > -120 * self.reach))
        for a, b, time in zip(
            *(column[rows].tolist() for column in (one, other, seconds)), strict=True
        ):
            least[a, b] = max(least.get((a, b), time), time)
        for (a, b), time in least.items():
            self.allow(a, b, 60 * self.differences >= time)

    def allowed(self, one: int, other: int) -> Flags:
        mask = self.masks[one].get(other, -1)
        return np.array([mask >> bit & 1 for bit in range(len(self.differences))], bool)

    def clashes(self, group: int, shift: int, shifts: Sequence[int]) -> list[int]:
        """The groups that do not let this one have this shift."""
        zero = 2 * self.reach - shift
        return [k for k, mask in self.masks[group].items() if not mask >> zero + shifts[k] & 1]

    def steps(self, moving: Iterable[int], shifts: Sequence[int]) -> list[int]:
        """The minutes by which these groups can move together, without 0."""
        members, width, possible = set(moving), 4 * self.reach, -1
        for group in members:
            for other in self.masks[group].keys() - members:
                apart = shifts[group] - shifts[other]
                possible &= self.masks[other][group] << width >> width + apart
        middle = 2 * self.reach
        return [bit - middle for bit in range(width + 1) if possible >> bit & 1 and bit != middle]
