"""From a config beat to a request: polargen/nr/size.py, in gates."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...limits import NR_LINKS
from ...nr import size
from ..lib.logic import any_of, delayed, gated
from ..lib.stream import transfers
from .block import CONFIG_BEAT, REQUEST, Links


class RequestSizer(wiring.Component):
    """Holds a config beat until its request is taken. Latency: `settling` + 1.

    The arithmetic is a chain of registers with no enable, which settles while the beat is held.
    `is_empty` says that no beat is held or offered.
    """

    settling = 9

    def __init__(self, links: Links, counted: str) -> None:
        """`counted` is the field that gives the items of a request's input: A or E."""
        self._links, self._counted = links, counted
        super().__init__(
            {
                "i": In(stream.Signature(CONFIG_BEAT)),
                "o": Out(stream.Signature(REQUEST)),
                "is_empty": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = Signal(CONFIG_BEAT, reset_less=True, name="config")
        age = Signal(self.settling + 1, name="age")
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
        def step(value: Value, name: str, bits: int | None = None) -> Value:
            return delayed(m, value.as_unsigned()[:bits], name)

        A, E, request = config.A, config.E, self.o.payload
        is_link = {
            name: step(config.link == number, f"is_{name}")
            if name in self._links.names
            else Const(0)
            for number, name in enumerate(NR_LINKS)
        }
        is_uplink, is_dci = is_link["uci"], is_link["dci"]
        is_long = (A >= size.SEGMENTED_A) & (E >= size.SEGMENTED_E) | (A >= size.ALWAYS_SEGMENTED)
        is_segmented = is_uplink & step(is_long, "is_long")
        has_checks = is_uplink & step(A <= size.LONGEST_WITH_CHECKS, "is_short")
        is_padded = is_dci & step(A < size.SHORTEST_DCI, "is_tiny")

        message_end = step(Mux(is_segmented, A[1:] + A[0], A), "message_end", 10)
        length = step(Mux(is_segmented, E[1:], E), "length")
        data_bits = step(Mux(is_padded, size.SHORTEST_DCI, message_end), "data_bits")
        K = step(data_bits + Mux(is_uplink, Mux(has_checks, 6, 11), 24), "K", 10)
        chosen = step(K + Mux(has_checks, size.CHECK_BITS, 0), "chosen", 10)

        sent, sixteen_k = length[:14], Cat(Const(0, 4), K)
        eight = Cat(Const(0, 3), sent)
        is_below_9_16 = step(sixteen_k < step(eight + sent, "nine_lengths"), "is_below_9_16")
        is_above_7_16 = step(sixteen_k > step(eight - sent, "seven_lengths", 17), "is_above_7_16")
        larger = Cat(
            step(sent > 1 << n, "exceeds_n")
            & (~is_below_9_16 | step(sent > 9 << n - 3, "well_exceeds_n"))
            & step(1 << n - 3 < K, "needs_more")
            & (is_uplink | (n < size.LARGEST_N["dci"]))
            for n in range(size.SMALLEST_N, size.LARGEST_N["uci"])
        )
        larger = step(larger, "larger")
        N = Cat(Const(0, 5), Cat(1, larger) & ~Cat(larger, 0))
        # BCH's one size is repeated, so a core for it alone never punctures or shortens.
        can_lack = Const(self._links.names != ("bch",))
        unsent = step(N - sent, "unsent")
        lacks = can_lack & ~unsent[-1] & unsent[:10].any()
        is_punctured = step(lacks & ~is_above_7_16, "is_punctured")
        from_few = step(N[2:] + unsent[1:10] + unsent[0], "barred_by_few", 10)
        from_many = step((N[2:] | N[4:]) + unsent[2:10] + unsent[:2].any(), "barred_by_many", 10)
        is_few = step(unsent[:10] <= N[2:], "is_few")

        fits = step((length >= chosen) & (length <= size.LONGEST_BLOCK), "fits")
        has_its_bits = [
            is_link[name] & step((legal[0] <= A) & (legal[-1] >= A), f"suits_{name}")
            for name, legal in size.MESSAGE_BITS.items()
        ]
        has_its_length = ~is_link["bch"] | step(E == size.BCH_LENGTH, "is_bch_length")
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
            "lowest_index": step(gated(is_punctured, Mux(is_few, from_few, from_many)), "lowest"),
            "is_shortened": lacks & is_above_7_16,
            "has_checks": has_checks,
            "has_light_check": has_checks & step(sent > step(K + 189, "light_limit"), "is_ample"),
            "has_filler": is_segmented & A[0],
            "has_spare": is_segmented & E[0],
        }
        m.d.comb += [
            *(request.block[name].eq(value) for name, value in fields.items()),
            request.is_legal.eq(step(any_of(has_its_bits, 1) & has_its_length & fits, "is_legal")),
            request.is_segmented.eq(is_segmented),
        ]
