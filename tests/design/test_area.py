"""The estimate that ranks cores, against what `synth` measured for docs/hardware.md."""

import pytest

from polargen import construct
from polargen.decoding.fixed_point import FixedPointDecoder
from polargen.decoding.list_decoder import ListDecoder
from polargen.design.hardware import HardwareOptions
from polargen.design.throughput.area import Area
from polargen.design.throughput.candidate import Candidate


@pytest.mark.parametrize(
    ("n", "k", "arch", "lanes", "port", "luts", "block_rams"),
    [
        (10, 410, "semi-parallel", 4, None, 946, 7),
        (10, 410, "semi-parallel", 32, None, 4075, 1),
        (10, 410, "pipelined", 8, None, 4431, 14),
        (10, 410, "pipelined", 32, None, 9950, 41),
        (15, 29492, "pipelined", 16, 8, 9251, 163),
        (8, 102, "unrolled", 256, None, 11417, 21),
    ],
)
def test_the_estimate_is_near_placed_decoders(n, k, arch, lanes, port, luts, block_rams):
    code = construct(n, k=k, channel="bsc:0.004" if n == 15 else "bsc").code
    model = FixedPointDecoder.for_code(code, llr_bits=2, internal_bits=4, lanes=lanes)
    estimate = Candidate(model, HardwareOptions(arch=arch, llrs_per_beat=port)).decoder_area
    assert estimate.size == pytest.approx(Area(luts, block_rams).size, rel=0.16)


@pytest.mark.parametrize(
    ("paths", "lanes", "luts", "block_rams"),
    [(2, 16, 7153, 25), (2, 32, 13928, 8), (4, 32, 27069, 10), (8, 16, 37107, 65)],
)
def test_the_estimate_is_near_placed_lists(paths, lanes, luts, block_rams):
    code = construct(10, k=512, crc="crc11", channel="awgn:ebn0=2.5").code
    model = ListDecoder.for_code(
        code, list_size=paths, llr_bits=6, internal_bits=6, path_metric_bits=7, lanes=lanes
    )
    estimate = Candidate(model, HardwareOptions(list=paths)).decoder_area
    assert estimate.luts == pytest.approx(luts, rel=0.16)
    assert estimate.block_rams == pytest.approx(block_rams, rel=0.16, abs=1)
