"""The cores for several codes, against each code's own model, which knows nothing of the others."""

import numpy as np
import pytest

from polargen import FixedPointDecoder, InputError, ListDecoder, PolarCode
from polargen.gateware import Decoder, MulticodeDecoder, MulticodeEncoder
from tests.gateware.harness import to_beats
from tests.helpers import by_weight
from tests.multicode.helpers import Packet, noisy_frame, random_models, run

pytestmark = [
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable"),
]
WIDTHS = [None, None, None, 1, 2, 4, 8, 16, 64]


def seeds(quick, long, slow):
    marks = [()] * quick + [pytest.mark.long] * (long - quick) + [pytest.mark.slow] * (slow - long)
    return pytest.mark.parametrize("seed", [pytest.param(n, marks=m) for n, m in enumerate(marks)])


class Bench:
    """A random core, and what it must answer."""

    def __init__(self, seed, kind):
        self.rng = rng = np.random.default_rng([seed, len(kind)])
        paths = rng.choice([2, 4, 8]) if kind == "list" else 1
        self.models = random_models(rng, paths, largest_n=5 if paths > 1 else 6)
        self.is_encoder, widths = kind == "encoder", rng.choice(WIDTHS, 2)
        is_pipelined = kind == "pipelined" or (self.is_encoder and seed % 3 == 0)
        self.options = {
            "arch": "pipelined" if is_pipelined else "semi-parallel",
            "message_bits_per_beat": widths[0],
            "code_bits_per_beat" if self.is_encoder else "llrs_per_beat": widths[1],
            "tag_bits": [None, 5][seed % 2],
        }
        self.has_status = rng.random() < 0.6
        self.core = self.new_core()
        self.models = self.models if self.is_encoder else self.core.models

    def new_core(self):
        if self.is_encoder:
            lanes = max(model.lanes for model in self.models)
            return MulticodeEncoder([m.code for m in self.models], lanes=lanes, **self.options)
        return MulticodeDecoder(self.models, status=self.has_status, **self.options)

    def items(self, code):
        if code >= len(self.models):
            return self.rng.integers(0, 2, self.rng.integers(1, 40))
        model = self.models[code]
        if self.is_encoder:
            return self.rng.integers(0, 2, model.code.k)
        llrs = noisy_frame(model, self.rng)
        return (llrs < 0).astype(int) if model.hard_input else llrs

    def packet(self, items):
        beats = to_beats(items, self.core.input_per_beat, self.core.sizes[0].item_bits, -3)
        return Packet(beats, int(self.rng.integers(1 << self.core.tag_bits)))

    def answer(self, code, items, tag, is_misframed=False):
        """The beats, and the status."""
        status = dict.fromkeys((each.name for each in self.core.status), 0)
        if code >= len(self.models):
            beats, fields, user = [(0, True)], {"illegal": 1}, 2
        elif self.is_encoder:
            bits, fields, user = self.models[code].code.encode(items), {}, 0
        else:
            model = self.models[code]
            bits, fields = model.decode_with_status(1 - 2 * items if model.hard_input else items)
            fields, user = fields | {"code": code}, int(fields["crc_failed"])
        beats = beats if user == 2 else to_beats(bits, self.core.output_per_beat)
        fields |= {"tag": tag, "framing_error": is_misframed}
        status = {name: int(fields.get(name, 0)) for name in status}
        return [(data, last, user * last, tag) for data, last in beats], status

    def check(self, codes, **traffic):
        frames = list(map(self.items, codes))
        packets = list(map(self.packet, frames))
        answers = [self.answer(c, f, p.tag) for c, f, p in zip(codes, frames, packets, strict=True)]
        return self.expect(codes, packets, answers, 0, **traffic)

    def expect(self, codes, packets, answers, framing_errors, **traffic):
        trace = run(self.new_core(), codes, packets, **traffic)
        assert trace.beats == [beat for beats, _ in answers for beat in beats]
        assert trace.statuses == [status for _, status in answers if status]
        assert trace.framing_errors == framing_errors
        return trace


each_kind = pytest.mark.parametrize("kind", ["encoder", "sc", "pipelined", "list"])


@each_kind
@seeds(2, 9, 300)
def test_any_mix_of_codes_comes_out_in_order(seed, kind):
    bench = Bench(seed, kind)
    count = len(bench.models)
    codes = bench.rng.choice([*range(count)] * 4 + [count, 255], 2 * bench.core.frames_held + 4)
    traffic = [
        {},
        {"gaps": 0.3, "stalls": 0.5, "config_gaps": 0.8},
        {"stalls": 0.1, "blocked": len(codes) * max(bench.core.interval_cycles)},
    ]
    bench.check(codes, **traffic[seed % 3])


@each_kind
@seeds(1, 5, 200)
def test_the_stated_clocks_hold(seed, kind):
    bench = Bench(1000 + seed, kind)
    core, code = bench.core, seed % len(bench.models)
    trace = bench.check([code] * (2 * core.frames_held + 2))
    due = core.latency_cycles[code] + core.interval_cycles[code] * np.arange(len(trace.ends))
    assert (trace.ends <= due).all()
    assert not core.status or trace.status_clocks[0] <= core.status_latency_cycles
    if core.input_per_beat >= max(model.lanes for model in bench.models) and not bench.is_encoder:
        assert trace.ends[0] == due[0]


def test_one_lane_stores_the_partial_sums_that_any_code_needs():
    """In the first code the left half repeats one bit, and in the second it does not."""
    bench, formats = Bench(0, "sc"), {"llr_bits": 2, "internal_bits": 4, "lanes": 1}
    codes = PolarCode(7, [63, 95, 126, 127]), PolarCode(7, by_weight(7)[:70])
    bench.models = [FixedPointDecoder.for_code(code, **formats) for code in codes]
    bench.core = bench.new_core()
    bench.check([0, 1, 1, 0])


@each_kind
@seeds(1, 4, 100)
def test_a_change_of_code_costs_no_clock(seed, kind):
    bench = Bench(2000 + seed, kind)
    bench.options |= {name: None for name in bench.options if name.endswith("_per_beat")}
    core = bench.core = bench.new_core()
    codes = bench.rng.integers(len(bench.models), size=30)
    ends = bench.check(codes).ends
    started = np.cumsum([0, *np.take(core.interval_cycles, codes[:-1])])
    assert (ends <= started + max(core.latency_cycles)).all()


@pytest.mark.parametrize("kind", ["encoder", "sc"])
@seeds(1, 6, 100)
def test_a_wrong_tlast_harms_no_other_frame(seed, kind):
    bench = Bench(3000 + seed, kind)
    bench.options |= {name: 1 for name in bench.options if name.endswith("_per_beat")}
    bench.core = bench.new_core()
    code = max(range(len(bench.models)), key=bench.core.sizes[0].items.__getitem__)
    frames = [bench.items(code) for _ in range(8)]
    if (size := len(frames[0])) < 2:
        pytest.skip("no tlast can come early in a frame of one beat")
    packets, faulty = list(map(bench.packet, frames)), (1, 2, 4, 6)

    def unended(number, tail):
        beats = [(data, False) for data, _ in packets[number].beats] + [(1, False)] * tail
        packets[number] = packets[number]._replace(beats=[*beats[:-1], (beats[-1][0], tail > 0)])

    packets[1] = packets[1]._replace(beats=[(packets[1].beats[0][0], True)])
    frames[1][1:] = 0
    for number, tail in ((2, 0), (4, 1), (6, size + 3)):
        unended(number, tail)
    answers = [bench.answer(code, frames[n], packets[n].tag, n in faulty) for n in range(8)]
    traffic = {"gaps": 0.2, "stalls": 0.2} if seed % 2 else {}
    bench.expect([code] * 8, packets, answers, 6, **traffic)
    # A tail is dropped even if no config beat follows it.
    bench.expect([code], packets[4:5], answers[4:5], 1)
    # The next frame may follow that tail at once, with its config beat beside it.
    late = {"config_after": (0, len(packets[4].beats))}
    bench.expect([code] * 2, packets[4:6], answers[4:6], 1, **late)


def six_rates(kind, **formats):
    ks = (256, 341, 512, 683, 768, 896)
    codes = [PolarCode(10, by_weight(10)[: k + 16], crc="crc16") for k in ks]
    return [kind.for_code(code, llr_bits=5, internal_bits=6, **formats) for code in codes]


@pytest.mark.parametrize("lanes", [4, 32])
def test_each_code_is_as_fast_as_in_a_core_of_its_own(lanes):
    lists = six_rates(ListDecoder, list_size=4, path_metric_bits=7, lanes=lanes)
    sc = six_rates(FixedPointDecoder, lanes=lanes)
    for models, arch in ((sc, "semi-parallel"), (sc, "pipelined"), (lists, "semi-parallel")):
        alone = [Decoder(model, arch=arch).interval_cycles for model in models]
        assert MulticodeDecoder(models, arch=arch).interval_cycles == alone


def test_codes_that_cannot_share_a_core_are_refused():
    code, formats = PolarCode(4, range(8, 16)), {"llr_bits": 3, "internal_bits": 4}
    model = FixedPointDecoder.for_code(code, **formats)
    for codes, words in [
        ([], "1 to 64"),
        ([code] * 65, "1 to 64"),
        (code, "1 to 64"),
        ([code, model], "give its .code"),
        ([code, PolarCode(4, range(8, 16), crc="crc6")], "share their CRC"),
        ([PolarCode(n, [7], bit_reversed=True) for n in (3, 4)], "one length"),
        ([PolarCode(3, [7], length=17)], "at most twice"),
    ]:
        with pytest.raises(InputError, match=words):
            MulticodeEncoder(codes)
    with pytest.raises(InputError, match="word lengths"):
        MulticodeDecoder([model, FixedPointDecoder.for_code(code, llr_bits=3, internal_bits=5)])
    with pytest.raises(InputError, match="wired for one code"):
        MulticodeDecoder([model], arch="unrolled")
    with pytest.raises(InputError, match="N/2"):
        MulticodeEncoder([code], lanes=16)
