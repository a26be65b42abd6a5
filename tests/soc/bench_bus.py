"""The registers of any NAME_soc, from outside."""

import cocotb
from cocotbext.axi import AxiResp
from system import System, timed_test


@timed_test
async def the_registers_are_as_the_systemrdl_says(dut):
    system = await System.start(dut)
    for name, register in system.registers.items():
        fields = {each.inst_name: each for each in register.fields()}
        due = {key: each.get_property("reset") or 0 for key, each in fields.items()}
        assert await system.read(name) == due.get("value", due)
        answer = await system.bus.write(register.absolute_address, b"\xff" * 4)
        assert answer.resp == (AxiResp.OKAY if register.has_sw_writable else AxiResp.SLVERR)
        for key, each in fields.items():
            is_transient = each.get_property("singlepulse") or each.get_property("woclr")
            if each.is_sw_writable and not is_transient:
                due[key] = (1 << each.width) - 1
        assert await system.read(name) == due.get("value", due)


@timed_test
async def unmapped_and_partial_accesses_are_refused(dut):
    system = await System.start(dut)
    mapped = {each.absolute_address for each in system.registers.values()}
    aliases = [0x10 | 1 << bit for bit in range(8, 12)]
    for address in sorted({*range(0, 0x100, 4), *aliases, 0xFFC} - mapped):
        accesses = system.bus.read(address, 4), system.bus.write(address, b"\xff" * 4)
        read, written = [await task for task in [*map(cocotb.start_soon, accesses)]]
        assert (read.data, read.resp, written.resp) == (bytes(4), AxiResp.SLVERR, AxiResp.SLVERR)
    enable = system.registers["interrupt_enable"].absolute_address
    for offset, size in [(0, 1), (0, 2), (0, 3), (1, 3), (2, 2), (3, 1)]:
        assert (await system.bus.write(enable + offset, b"\xff" * size)).resp == AxiResp.SLVERR
    assert not any((await system.read("interrupt_enable")).values())
    assert (await system.bus.read(1, 2)).data == b"LO"  # The middle of POLR, lowest byte first.
    assert (await system.bus.read(0, 0x1C)).resp == AxiResp.OKAY  # These come back to back.
