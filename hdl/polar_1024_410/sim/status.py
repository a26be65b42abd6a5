"""The status beat that a decoder gives for each frame: its fields, and where they lie."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from ports import Field, Stream

STATUS = "m_axis_status"
# Each flag has the same bit in every core that has it. Bits 0 and 1 are those of tuser.
_FLAGS = {"crc_failed": 0, "illegal": 1, "cut_short": 1, "framing_error": 2, "no_signal": 3}
_WORD = 32
_MEANINGS = {
    "crc_failed": "The frame has a CRC and failed its check, as tuser says too",
    "illegal": "The request was illegal, so nothing was decoded",
    "cut_short": "There was no room or no time for all the frame's retries",
    "framing_error": "The frame came with the wrong length, or without tlast",
    "no_signal": "Too few LLRs were non-zero. It sets crc_failed too",
    "tag": "The frame's tid",
    "code": "The index of the frame's code, or 0 if the request was illegal",
    "corrected_bits": "The inputs whose sign the decoded codeword contradicts",
    "corrected_sum": "The sum of the corrected inputs' magnitudes, after saturation",
    "attempts": "The attempts up to the one that passed, or all that were made. SC is the first",
    "path_metric": "The sum of the LLRs' magnitudes that the winning path goes against",
    "llr_sum": "The sum of all the code bits' magnitudes, in the steps of path_metric",
    "rnti": "The RNTI with which a DCI passed, or else 0",
}


class StatusField(NamedTuple):
    name: str
    offset: int
    bits: int

    @property
    def meaning(self) -> str:
        return _MEANINGS[self.name]


class StatusLayout(tuple[StatusField, ...]):
    """It is empty for a core that gives no status."""

    @classmethod
    def of(cls, decoded: Mapping[str, int], tag_bits: int) -> Self:
        """From the widths of the fields that decoding gives.

        A number starts on a byte, and lies within one of a processor's words.
        """
        widths = {"framing_error": 1, **({"tag": tag_bits} if tag_bits else {}), **decoded}
        fields = [StatusField(name, bit, 1) for name, bit in _FLAGS.items() if name in widths]
        end = max(_FLAGS.values()) + 1
        for name, bits in widths.items():
            if name not in _FLAGS:
                start = end + -end % 8
                start += -start % _WORD if start % _WORD + bits > _WORD else 0
                fields.append(StatusField(name, start, bits))
                end = start + bits
        return cls(fields)

    @classmethod
    def from_json(cls, fields: Iterable[Mapping[str, Any]]) -> Self:
        return cls(StatusField(**field) for field in fields)

    def to_json(self) -> list[dict[str, Any]]:
        return [field._asdict() for field in self]

    @property
    def width(self) -> int:
        end = max((field.offset + field.bits for field in self), default=0)
        return end + -end % 8

    @property
    def streams(self) -> tuple[Stream, ...]:
        if not self:
            return ()
        parts, end = [], 0
        for name, offset, bits in (*self, ("", self.width, 0)):
            parts += [(f"reserved{end}", offset - end), (name, bits)]
            end = offset + bits
        record = tuple(part for part in parts if part[1])
        return (Stream(STATUS, (Field("data", self.width, "A frame's status", record),)),)

    def beat(self, values: Mapping[str, Any]) -> bytes:
        """tdata, lowest byte first. A field that has no value is 0."""
        number = sum(int(values.get(field.name, 0)) << field.offset for field in self)
        return number.to_bytes(self.width // 8, "little")
