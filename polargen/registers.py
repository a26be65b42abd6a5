"""The registers of NAME_soc.

The hardware, the SystemRDL file, the datasheet's table and the C driver are all made from this.
"""

from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any, NamedTuple

from .ports import Interface
from .status import StatusLayout

WORD_BITS, ADDRESS_BITS = 32, 12
PRODUCT = int.from_bytes(b"POLR")
STATUS_QUEUE = 32  # The beats that it holds.
# Each group starts at the same address in every bundle.
_STATUS, _COUNTERS, _CONFIGS = 0x20, 0x40, {"encoder": 0x80, "decoder": 0xC0}

INTERRUPTS = {
    "status": "A status beat is waiting",
    "failure": "A frame failed its check, or a request was illegal",
    "framing_error": "A packet lacked a byte of its frame, or had a beat too many",
    "half_full": "A running count has reached 2^31, so it is time to capture",
}
_LATCHED = ("failure", "framing_error")
_COUNTED = {
    "encoder_frames": "The frames that went into the encoder",
    "encoder_framing_errors": "The encoder's frames that had a framing error",
    "encoder_failures": "The illegal requests that the encoder answered",
    "decoder_frames": "The frames that the decoder gave a status for",
    "decoder_framing_errors": "The decoder's frames that had a framing error",
    "decoder_failures": "The decoder's frames that failed their check, or were illegal requests",
    "corrected_bits": "The sum of corrected_bits over the frames that did not fail",
}
_CONFIG_PARTS = {
    "code": "The index of a frame's code",
    "A": "The bits in a message",
    "E": "The bits that are sent",
    "rnti": "The RNTI of a DCI",
    "link": "0 for UCI, 1 for DCI, 2 for BCH",
    "more_rntis": "How many further RNTIs a DCI may pass with",
    "any_rnti": "A DCI may pass with any RNTI",
}


class Access(Enum):
    """The values are as the datasheet gives them."""

    CONSTANT = "constant"
    READ = "read"
    STORED = "read, write"
    PULSE = "write 1"
    LATCHED = "read, write 1 to clear"


class RegisterField(NamedTuple):
    name: str
    offset: int
    bits: int
    access: Access
    meaning: str
    value: int = 0  # Of a constant. All that is stored starts at 0.


class Register(NamedTuple):
    name: str
    address: int
    fields: tuple[RegisterField, ...]

    @property
    def group(self) -> str:
        """Registers that hold one record are named after it, and numbered."""
        return self.name.rstrip("0123456789")

    @property
    def is_counter(self) -> bool:
        return self.name in _COUNTED

    @property
    def is_writable(self) -> bool:
        return any(each.access not in (Access.CONSTANT, Access.READ) for each in self.fields)

    def to_json(self) -> dict[str, Any]:
        fields = [{"name": f.name, "offset": f.offset, "bits": f.bits} for f in self.fields]
        return {"name": self.name, "address": self.address, "fields": fields}


def register_map(
    identity: int, cores: Mapping[str, Interface], status: StatusLayout
) -> list[Register]:
    """`cores` are by role."""
    commands = {
        "reset": "Drops every frame and status beat, and clears the counters",
        "pop_status": "Drops the oldest status beat, if there is one",
        "capture": "Copies all running counts to the counter registers, and restarts them from 0",
    }
    discard = {"discard_status": "Status beats are counted, but not queued"}
    pending = tuple(
        field._replace(access=Access.LATCHED) if field.name in _LATCHED else field
        for field in _flags(INTERRUPTS, Access.READ)
    )
    enables = {name: f"irq is high while {name} is pending" for name in INTERRUPTS}
    waiting = f"The status beats that wait, up to {STATUS_QUEUE}"
    first = {
        "product": _number(Access.CONSTANT, "POLR in ASCII", value=PRODUCT),
        "identity": _number(Access.CONSTANT, "A digest of these cores", value=identity),
        "command": _flags(commands, Access.PULSE),
        "control": _flags(discard, Access.STORED),
        "interrupt_enable": _flags(enables, Access.STORED),
        "interrupt_pending": pending,
        "queued": _number(Access.READ, waiting, STATUS_QUEUE.bit_length()),
    }
    registers = [Register(name, 4 * place, first[name]) for place, name in enumerate(first)]
    fields = [RegisterField(*each, Access.READ, each.meaning) for each in status]
    registers += _record("status", _STATUS, fields)
    registers += [
        Register(name, _COUNTERS + 4 * place, _number(Access.READ, meaning))
        for place, (name, meaning) in enumerate(_COUNTED.items())
        if name in _counters_of(cores["encoder"], status)
    ]
    for role, core in cores.items():
        registers += _record(f"{role}_config", _CONFIGS[role], list(_config_fields(core)))
    return registers


def _counters_of(encoder: Interface, status: StatusLayout) -> list[str]:
    """Those that the cores have something to count with."""
    has = {
        "encoder_failures": encoder.stream("m_axis").has("user"),
        "corrected_bits": any(field.name == "corrected_bits" for field in status),
    }
    return [name for name in _COUNTED if has.get(name, True)]


def _number(
    access: Access, meaning: str, bits: int = WORD_BITS, value: int = 0
) -> tuple[RegisterField]:
    return (RegisterField("value", 0, bits, access, meaning, value),)


def _flags(meanings: Mapping[str, str], access: Access) -> tuple[RegisterField, ...]:
    return tuple(RegisterField(n, bit, 1, access, meanings[n]) for bit, n in enumerate(meanings))


def _config_fields(core: Interface) -> Iterator[RegisterField]:
    offset = 0
    for name, bits in core.config.fields[0].parts if core.config else ():
        if name != "reserved":
            meaning = _CONFIG_PARTS.get(name, "A further RNTI")
            yield RegisterField(name, offset, bits, Access.STORED, meaning)
        offset += bits


def _record(name: str, address: int, fields: list[RegisterField]) -> list[Register]:
    """A beat's words, lowest first. No field lies across two."""
    words: dict[int, list[RegisterField]] = {}
    for field in fields:
        word, offset = divmod(field.offset, WORD_BITS)
        words.setdefault(word, []).append(field._replace(offset=offset))
    return [Register(f"{name}{word}", address + 4 * word, (*own,)) for word, own in words.items()]
