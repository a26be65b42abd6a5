"""The public components are what their `interface` and their docstrings say."""

import doctest
import sys

import pytest
from amaranth.lib.wiring import In, Out

from polargen import FixedPointDecoder, PolarCode, gateware

CODE = PolarCode(5, range(16, 32), crc="crc6")
MODEL = FixedPointDecoder.for_code(CODE, llr_bits=3, internal_bits=4, lanes=4)
ARGUMENTS = {"Encoder": CODE, "Decoder": MODEL, "NrEncoder": "all", "NrDecoder": "all"}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_signature_is_the_interface(name):
    core = getattr(gateware, name)(ARGUMENTS[name])
    streams, members = core.interface.streams, core.signature.members
    assert list(members) == [*(stream.name for stream in streams), "framing_error"]
    for stream in streams:
        assert members[stream.name].flow == (In if stream.is_input else Out)
        layout = getattr(core, stream.name).payload.shape()
        fields = stream.fields[0].parts or [field[:2] for field in stream.fields]
        assert [(key, field.width) for key, field in layout] == list(fields)
        assert layout.size == stream.width


@pytest.mark.parametrize("name", gateware.__all__)
def test_the_example_in_the_docstring(name):
    result = doctest.testmod(sys.modules[getattr(gateware, name).__module__])
    assert result.attempted and not result.failed
