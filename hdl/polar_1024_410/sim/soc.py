"""NAME_soc as a processor and a DMA use it. Each family's bench gives the frames."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cocotb
import numpy as np
from numpy.typing import NDArray

from driver import BenchRun, PortDriver
from framing import Rows, column, frame_beats
from ports import Stream

_OKAY, _SLVERR, _UNMAPPED = 0, 2, 0xFFC
_BUS_CLOCKS = 20  # No access takes as long.


class Transfer(NamedTuple):
    """A packet into a core, and what must come of it."""

    role: str
    sent: NDArray[np.uint8]  # Bytes.
    answer: NDArray[np.uint8]  # Bits.
    user: int = 0
    status: Mapping[str, int] = {}  # A field that is left out must be 0.
    config: int = 0
    has_length: bool = True  # If not, no packet is too long.


class SocDriver(PortDriver):
    def __init__(self, dut: Any, run: BenchRun, patience: int) -> None:
        """`patience` is the most clocks that a core may take for a frame."""
        self.run = run
        super().__init__(dut, "soc", run)
        self._patience = patience
        self._registers = {each["name"]: each for each in run.manifest["soc"]["registers"]}

    async def check(self, transfers: Sequence[Transfer]) -> None:
        """Each goes whole, and then again with a beat too many."""
        identity = {"value": self.run.manifest["soc"]["identity"]}
        assert await self._read("identity") == identity, "soc: the identity is not the manifest's"
        assert await self._access("ar", "r", araddr=_UNMAPPED) == _SLVERR, "soc: no SLVERR"
        await self._write("interrupt_enable", status=1)
        due: Counter[str] = Counter()
        for transfer in transfers:
            for is_long in (False, True):
                await self._transfer(transfer, is_long)
                role, corrected = transfer.role, transfer.status.get("corrected_bits", 0)
                due[f"{role}_frames"] += 1
                due[f"{role}_framing_errors"] += is_long and transfer.has_length
                due[f"{role}_failures"] += bool(transfer.user)
                due["corrected_bits"] += 0 if transfer.user else corrected
        await self._write("command", capture=1)
        for name in due.keys() & self._registers:
            assert await self._read(name) == {"value": due[name]}, f"soc: {name} is wrong"

    async def _transfer(self, transfer: Transfer, is_long: bool) -> None:
        role, tag_bits = transfer.role, self.run.manifest["decoder"].get("tag_bits", 0)
        for name in (name for name in self._registers if name.startswith(f"{role}_config")):
            await self._store(name, transfer.config >> 32 * int(name[-1]) & 0xFFFFFFFF)
        s_axis, m_axis = (self.interface.stream(f"{end}_axis_{role}") for end in "sm")
        tag, surplus = self._random.getrandbits(tag_bits), s_axis.fields[0].width // 8 * is_long
        sent = _packet(s_axis, np.append(transfer.sent, np.full(surplus, 0x5A, np.uint8)), id=tag)
        answer = np.packbits(transfer.answer, bitorder="little")
        expected = _packet(m_axis, answer, user=transfer.user, id=tag)
        sender = cocotb.start_soon(self.send(s_axis, sent, 0.2))
        patience = self._patience + 4 * (len(sent) + len(expected)) + 100
        received = await self.within(patience, self.receive(m_axis, len(expected), 0.2))
        await self.within(patience, sender)
        self.port(f"{m_axis.name}_tready").value = 0
        is_right = np.array_equal(received, expected)
        self.run.count(mismatches=int(not is_right))
        assert is_right, f"soc: the {role}'s packet differs from the model"
        if role == "decoder":
            own = {"tag": tag, "framing_error": is_long and transfer.has_length}
            await self._check_status({**transfer.status, **own})

    async def _check_status(self, due: Mapping[str, int]) -> None:
        await self.within(self._patience, self._until("irq"))
        for name in (name for name in self._registers if name.startswith("status")):
            for field, value in (await self._read(name)).items():
                assert value == due.get(field, 0), f"soc: the status's {field} is wrong"
        await self._write("command", pop_status=1)
        assert await self._read("queued") == {"value": 0}, "soc: a status belongs to no frame"
        assert not self.port("irq").value, "soc: irq stays high"

    async def _read(self, name: str) -> dict[str, int]:
        register = self._registers[name]
        answer = await self._access("ar", "r", araddr=register["address"])
        assert answer == _OKAY, f"soc: a read of {name} is refused"
        word = int(self.port("s_axi_rdata").value)
        return {f["name"]: word >> f["offset"] & (1 << f["bits"]) - 1 for f in register["fields"]}

    async def _write(self, name: str, **values: int) -> None:
        fields = self._registers[name]["fields"]
        await self._store(name, sum(values.get(f["name"], 0) << f["offset"] for f in fields))

    async def _store(self, name: str, word: int) -> None:
        address = self._registers[name]["address"]
        answer = await self._access("aw w", "b", awaddr=address, wdata=word, wstrb=15)
        assert answer == _OKAY, f"soc: a write to {name} is refused"

    async def _access(self, requests: str, response: str, **values: int) -> int:
        """Returns the response's code."""

        async def handshake(ours: str, theirs: str) -> None:
            self.port(f"s_axi_{ours}").value = 1
            await self._until(f"s_axi_{theirs}")
            self.port(f"s_axi_{ours}").value = 0

        for name, value in values.items():
            self.port(f"s_axi_{name}").value = value
        for channel in requests.split():
            cocotb.start_soon(handshake(f"{channel}valid", f"{channel}ready"))
        await self.within(_BUS_CLOCKS, handshake(f"{response}ready", f"{response}valid"))
        return int(self.port(f"s_axi_{response}resp").value)

    async def _until(self, name: str) -> None:
        await self._edge
        while not self.port(name).value:
            await self._edge


def _packet(stream: Stream, content: NDArray[np.uint8], **side_band: int) -> Rows:
    lanes = stream.fields[0].width // 8
    rows = frame_beats(stream, content, lanes, 8, **side_band)
    is_kept = np.arange(len(rows) * lanes).reshape(-1, lanes) < len(content)
    rows[:, column(stream, "keep")] = np.packbits(is_kept, axis=1, bitorder="little")
    return rows
