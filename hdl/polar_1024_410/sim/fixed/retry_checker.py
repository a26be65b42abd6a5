"""A decoder with retries beside its reference."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixed.checker import CheckedCore, Status
from framing import Rows, column
from sharing import DRAWN_SPACING, Sharing, granted_retries
from limits import CUT_SHORT
from status import STATUS

_FEW = 4  # Attempts. The first round has time for them.
_TRIES, _FRAMES_TRIED = 20, 64


def at_full_rate(decoder: dict[str, Any], frames: int) -> Any:
    """The `grant` of an idle core that gets so many frames with no pause."""
    return partial(granted_retries, Sharing(**decoder["sharing"]), decoder["retries"], frames)


class CheckedRetries(CheckedCore):
    """With no gaps or stalls, just those frames must be cut short that the model of the load says.

    Otherwise the core may cut short any frame that has not passed by then.
    """

    def __init__(self, dut: Any, role: str) -> None:
        super().__init__(dut, role)
        spec = self.run.manifest[role]
        self.retries, self.sharing = spec["retries"], Sharing(**spec["sharing"])
        self.worst_latency = spec["worst_latency_cycles"]
        self.frames_held = self.worst_latency // self.interval + 8

    def random_beats(self, frames: int, most_attempts: int = _FEW) -> Rows:
        """Frames that are soon settled, as pure noise would take the worst latency every time."""
        return self.input.pack(self.frames_that_take(1, most_attempts, frames))

    def prompt_beats(self, frames: int) -> Rows:
        return self.random_beats(frames, 1)

    def frames_that_take(self, fewest: int, most: int, frames: int) -> NDArray:
        """That pass after so many attempts. Some may come twice, or none may be found."""
        run, found = self.run, np.zeros((0, self.input.items), np.uint8)
        for _ in range(_TRIES):
            codewords = run.reference.encode(run.random_messages(_FRAMES_TRIED))
            flips = np.linspace(0, 0.2, _FRAMES_TRIED)[:, None] ** 1.5
            items = run.through_channel(codewords ^ (run.random.random(codewords.shape) < flips))
            items[0] = run.reference.decoder_input(1 - 2 * codewords[0].astype(int))
            _, fields = run.reference.decode(items, lambda _, needed: needed.clip(0, most - 1))
            found = np.vstack(
                [found, items[~fields["crc_failed"] & (fields["attempts"] >= fewest)]]
            )
            if len(found) >= min(frames, _FRAMES_TRIED // 4):
                break
        return found[run.random.integers(len(found), size=frames)] if len(found) else found

    def noise(self, frames: int) -> NDArray:
        signs = 1 - 2 * self.run.random.integers(0, 2, (frames, self.input.items))
        return self.run.reference.decoder_input(signs * self.run.random.integers(1, 4, signs.shape))

    @property
    def withheld(self) -> NDArray:
        return self.fields["cut_short"]

    async def check_failures(self, items: NDArray) -> tuple[NDArray, ...]:
        """With clean frames between them, or nearly all would be cut short."""
        frames = self.frames_that_take(1, 1, DRAWN_SPACING * len(items))
        frames[::DRAWN_SPACING] = items
        given = *await self.check_frames(frames), self.withheld
        return tuple(each[::DRAWN_SPACING] for each in given)

    def _decode(self, items: NDArray, received: dict[str, Rows] | None) -> tuple[NDArray, Status]:
        if received is None:
            return self.run.reference.decode(items, at_full_rate(self.run.decoder, len(items)))
        return self.run.reference.decode(items, partial(self._granted, received))

    def _granted(self, received: dict[str, Rows], failed: NDArray, needed: NDArray) -> NDArray:
        """What the core says that it gave. With no status, that is all or nothing."""
        ends = received["m_axis"][self.output.beats - 1 :: self.output.beats]
        is_cut = ends[:, column(self.m_axis, "user").start] & CUT_SHORT > 0
        given = np.zeros(len(ends), np.int64)
        for name, low, bits in self.status:
            if name == "attempts":
                beats = (int.from_bytes(row, "little") for row in received[STATUS])
                given += [(beat >> low) % (1 << bits) - 1 for beat in beats]
        return np.where(is_cut[failed], needed.clip(0, given[failed].clip(0)), needed)
