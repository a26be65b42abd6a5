"""From a config beat to a request: polargen/nr/size.py, in gates."""

from collections.abc import Iterable

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...limits import NR_LINKS
from ...nr import size
from ..lib.logic import any_of, delayed, gated, is_below, wire
from ..lib.naming import noted
from ..lib.stream import transfers
from .block import REQUEST, Links, config_beat, search_layout


class RequestSizer(wiring.Component):
    """Works out a request's code from its link, A and E, and whether it is legal.

    It follows TS 38.212 for the segmentation (5.2.1), the mother code's length N (5.3.1), the
    choice of repetition, puncturing or shortening (5.4.1.2), and the indices that puncturing
    freezes (5.4.1.1).

    The arithmetic is a chain of registers with no enable, which settles while the config beat is
    held. The beat is held until its request is taken.
    """

    settling = 9  # The latency is a clock more.

    def __init__(self, links: Links, counted: str, rntis: int) -> None:
        """`counted` is the field that gives the items of a request's input: A or E."""
        self._links, self._counted, self._rntis = links, counted, rntis
        super().__init__(
            {
                "i": In(stream.Signature(config_beat(self._rntis))),
                "o": Out(stream.Signature(REQUEST)),
                "is_empty": Out(1),
                **({"search": Out(search_layout(rntis))} if rntis else {}),
            }
        )
        noted(self.is_empty, "No config beat is held or offered.")
        noted(self.o.payload, items="The bits or LLRs in the request's frame of input.")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = Signal(config_beat(self._rntis), reset_less=True, name="config")
        age = Signal(self.settling + 1, name="age")
        noted(age, "Ones shift in while the arithmetic settles.")
        m.d.comb += [self.i.ready.eq(~age[0]), self.o.valid.eq(age[-1])]
        m.d.sync += [
            age.eq(gated(~transfers(self.o), Cat(age[0] | self.i.valid, age))),
            self.is_empty.eq(~age[0] & ~self.i.valid),
        ]
        with m.If(transfers(self.i)):
            m.d.sync += config.eq(self.i.payload)
        m.d.comb += self.o.payload["items"].eq(config[self._counted])
        self._work_out(m, config)
        return m

    def _work_out(self, m: Module, config: data.View) -> None:
        def step(value: Value, name: str, about: str = "", bits: int | None = None) -> Value:
            return noted(delayed(m, value.as_unsigned()[:bits], name), about)

        A, E, request = config.A, config.E, self.o.payload
        is_link = {
            name: step(config.link == number, f"is_{name}")
            if name in self._links.names
            else Const(0)
            for number, name in enumerate(NR_LINKS)
        }
        is_uplink, is_dci = is_link["uci"], is_link["dci"]
        is_long = (A >= size.SEGMENTED_A) & (E >= size.SEGMENTED_E) | (A >= size.ALWAYS_SEGMENTED)
        is_segmented = is_uplink & step(is_long, "is_long", "UCI of this size is two blocks.")
        has_checks = is_uplink & step(
            A <= size.LONGEST_WITH_CHECKS, "is_short", "UCI gets check bits."
        )
        is_padded = is_dci & step(A < size.SHORTEST_DCI, "is_tiny", "DCI is padded.")

        message_end = step(Mux(is_segmented, A[1:] + A[0], A), "message_end", bits=10)
        length = step(Mux(is_segmented, E[1:], E), "length", "The bits sent for each block.")
        data_bits = step(Mux(is_padded, size.SHORTEST_DCI, message_end), "data_bits")
        K = step(data_bits + Mux(is_uplink, Mux(has_checks, 6, 11), 24), "bits_with_crc", "K.", 10)
        chosen = step(
            K + Mux(has_checks, size.CHECK_BITS, 0), "chosen", "K and the check bits.", 10
        )

        sent, sixteen_k = length[:14], Cat(Const(0, 4), K)
        eight = Cat(Const(0, 3), sent)
        nine = step(eight + sent, "nine_lengths")
        seven = step(eight - sent, "seven_lengths", bits=17)
        is_low_rate = step(sixteen_k < nine, "may_round_down", "K / length is below 9/16.")
        is_high_rate = step(sixteen_k > seven, "would_shorten", "K / length is above 7/16.")
        levels = range(size.SMALLEST_N, self._links.n)

        def each_level(tests: Iterable[Value], name: str, about: str) -> Value:
            return step(Cat(tests), name, f"Bit b: {about} 32 << b.")

        exceeds = each_level((sent > 1 << n for n in levels), "exceeds", "length is above")
        well = (sent > 9 << n - 3 for n in levels)
        well_exceeds = each_level(well, "well_exceeds", "length is above 9/8 of")
        needs_more = each_level((1 << n - 3 < K for n in levels), "needs_more", "8 K is above")
        is_allowed = Cat(is_uplink if n >= size.LARGEST_N["dci"] else 1 for n in levels)
        rounds_up = (~is_low_rate).replicate(len(levels)) | well_exceeds
        larger = each_level([exceeds & rounds_up & needs_more & is_allowed], "larger", "N is above")
        N = wire(m, Cat(Const(0, 5), Cat(1, larger) & ~Cat(larger, 0)), "mother_length")
        # BCH's one size is repeated, so a core for it alone never punctures or shortens.
        can_lack = Const(self._links.names != ("bch",))
        unsent = step(N - sent, "unsent", "N - length, in two's complement.")
        lacks = can_lack & ~unsent[-1] & unsent[:10].any()
        is_punctured = step(lacks & ~is_high_rate, "is_punctured")
        from_few = step(N[2:] + unsent[1:10] + unsent[0], "barred_by_few", bits=10)
        from_many = step(
            (N[2:] | N[4:]) + unsent[2:10] + unsent[:2].any(), "barred_by_many", bits=10
        )
        noted(from_few, "(3 N - 2 length) / 4, rounded up.")
        noted(from_many, "(9 N - 4 length) / 16, rounded up.")
        few_unsent = step(unsent[:10] <= N[2:], "few_unsent", "At least 3/4 of N is sent.")

        fits = step((length >= chosen) & (length <= size.LONGEST_BLOCK), "length_fits")
        has_its_bits = [
            is_link[name] & step((legal[0] <= A) & (legal[-1] >= A), f"A_suits_{name}")
            for name, legal in size.MESSAGE_BITS.items()
        ]
        has_its_length = ~is_link["bch"] | step(E == size.BCH_LENGTH, "is_bch_length")
        if self._rntis:
            m.d.comb += [self.search[name].eq(config[name]) for name, _ in self.search.shape()]
            m.d.comb += self.search.more_rntis.eq(gated(is_dci, config.more_rntis))
            m.d.comb += self.search.any_rnti.eq(is_dci & config.any_rnti)
            fits &= is_below(self.search.more_rntis, self._rntis)
        is_ample = step(sent > step(K + 189, "light_limit"), "is_ample", "length - K + 3 > 192.")
        fields = {
            "is_uplink": is_uplink,
            "is_dci": is_dci,
            "rnti": gated(is_dci, config.rnti),
            "larger": larger,
            "K": K,
            "chosen": chosen,
            "data_bits": data_bits,
            "message_end": message_end,
            "length": sent,
            "first_sent": gated(is_punctured, unsent[:10]),
            "lowest_index": step(
                gated(is_punctured, Mux(few_unsent, from_few, from_many)), "lowest"
            ),
            "is_shortened": lacks & is_high_rate,
            "has_checks": has_checks,
            "has_light_check": has_checks & is_ample,
            "has_filler": is_segmented & A[0],
            "has_spare": is_segmented & E[0],
        }
        m.d.comb += [
            *(request.block[name].eq(value) for name, value in fields.items()),
            request.is_legal.eq(step(any_of(has_its_bits, 1) & has_its_length & fits, "is_legal")),
            request.is_segmented.eq(is_segmented),
        ]
