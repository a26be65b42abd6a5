"""A core's streams and their fields. Every list of ports is made from this one description.

That includes the Amaranth signatures, the Verilog wrapper, the VHDL package, the testbench, the
simulators' harness and the datasheet.
"""

from typing import NamedTuple, Self


class Field(NamedTuple):
    """A signal that travels with each beat. `name` is AXI4-Stream's, without its t."""

    name: str
    width: int
    meaning: str
    parts: tuple[tuple[str, int], ...] = ()  # If it is a record: names and widths, from bit 0 up.


class Port(NamedTuple):
    name: str
    direction: str  # As Verilog spells it.
    width: int
    meaning: str

    @property
    def bits(self) -> str:
        return f"[{self.width - 1}:0]" if self.width > 1 else ""


class Stream(NamedTuple):
    """An AXI4-Stream. Side by side from bit 0 up, its fields make the Amaranth payload."""

    name: str
    fields: tuple[Field, ...]  # tdata is the first.

    @property
    def is_input(self) -> bool:
        return self.name.startswith("s_")

    @property
    def width(self) -> int:
        return sum(field.width for field in self.fields)

    def has(self, name: str) -> bool:
        return any(field.name == name for field in self.fields)

    def offset(self, name: str) -> int:
        """Of that field in the payload."""
        place = [field.name for field in self.fields].index(name)
        return sum(field.width for field in self.fields[:place])

    @property
    def ports(self) -> list[Port]:
        forward, back = ("input", "output") if self.is_input else ("output", "input")
        data, *side_band = (
            Port(f"{self.name}_t{field.name}", forward, field.width, field.meaning)
            for field in self.fields
        )
        taker = "core" if self.is_input else "sink"
        valid = Port(f"{self.name}_tvalid", forward, 1, "The beat is valid")
        ready = Port(f"{self.name}_tready", back, 1, f"The {taker} takes a beat")
        return [data, valid, ready, *side_band]

    @property
    def connections(self) -> list[tuple[str, str]]:
        """Each port of the core inside the wrapper, and the wrapper's bits that it is wired to."""
        first, *others = self.fields
        signals = [field.name for field in self.fields]
        pairs, low = [], 0
        if first.parts and not others:
            signals = []
            for part, width in first.parts:
                bits = f"{low + width - 1}:{low}" if width > 1 else low
                pairs.append((f"{self.name}_{part}", f"{self.name}_tdata[{bits}]"))
                low += width
        named = [*signals, "valid", "ready"]
        return pairs + [(f"{self.name}_{name}", f"{self.name}_t{name}") for name in named]


class FrameSize(NamedTuple):
    """Of the frames on a stream."""

    # Or the name of the part of the config beat that gives them, or their number for each code.
    items: int | str | tuple[int, ...]
    item_bits: int = 1


def tag_fields(bits: int) -> list[Field]:
    """For a stream of frames. There are none if the core has no tags."""
    return [Field("id", bits, "The frame's tag")] if bits else []


LAST = Field("last", 1, "Last beat of a frame")
FRAME_FAILED = Field("user", 1, "With tlast: the frame failed a check")
VERDICTS = Field("user", 2, "With tlast: bit 0, a check failed; bit 1, illegal request")
RETRY_VERDICTS = Field("user", 2, "With tlast: bit 0, a check failed; bit 1, retries cut short")
CODE_CONFIG = Stream("s_axis_config", (Field("data", 8, "A frame's code", (("code", 8),)),))
CLOCK = Port("aclk", "input", 1, "Clock, rising edge")
RESET = Port("aresetn", "input", 1, "Synchronous reset, active low")
FRAMING_ERROR = Port(
    "framing_error", "output", 1, "High for a clock after a wrong or missing tlast"
)
KEY_REFUSED = Field("user", 1, "With tlast: the result must not be used")
ZEROISE = Port("zeroise", "input", 1, "Drops any frame, and clears every register and RAM")
ZEROISED = Port("zeroised", "output", 1, "The core holds nothing of any reading or key")
HELPER = "s_axis_helper"


class Interface(NamedTuple):
    streams: tuple[Stream, ...]
    wires: tuple[Port, ...] = (FRAMING_ERROR,)  # Ports that belong to no stream.

    @classmethod
    def of_frames(
        cls,
        input_bits: int,
        output_bits: int,
        *side_band: Field,
        tag_bits: int = 0,
        status: tuple[Stream, ...] = (),
    ) -> Self:
        """A core that takes frames on s_axis, and gives frames with `side_band` on m_axis."""
        tag = tag_fields(tag_bits)
        taken = Field("data", input_bits, "Input beat"), LAST, *tag
        given = Field("data", output_bits, "Output beat"), LAST, *side_band, *tag
        return cls((Stream("s_axis", taken), Stream("m_axis", given), *status))

    @classmethod
    def of_codes(
        cls, input_bits: int, output_bits: int, tag_bits: int, status: tuple[Stream, ...]
    ) -> Self:
        """A core that takes each frame's code on s_axis_config."""
        frames = cls.of_frames(input_bits, output_bits, VERDICTS, tag_bits=tag_bits, status=status)
        return cls((CODE_CONFIG, *frames.streams))

    @classmethod
    def of_readings(cls, input_bits: int, output_bits: int, helper_bits: int = 0) -> Self:
        """A helper-data core. It is the decoder if it takes helper data."""
        readings, results = cls.of_frames(input_bits, output_bits, KEY_REFUSED).streams
        helper = Stream(HELPER, (Field("data", helper_bits, "Helper data"), LAST))
        streams = readings, *[helper] * bool(helper_bits), results
        return cls(streams, (FRAMING_ERROR, ZEROISE, ZEROISED))

    def stream(self, name: str) -> Stream:
        return next(stream for stream in self.streams if stream.name == name)

    @property
    def config(self) -> Stream | None:
        """The stream that has a beat of settings for each frame, if there is one."""
        return next((each for each in self.streams if each.name == "s_axis_config"), None)

    @property
    def ports(self) -> list[Port]:
        of_streams = (port for stream in self.streams for port in stream.ports)
        return [CLOCK, RESET, *of_streams, *self.wires]
