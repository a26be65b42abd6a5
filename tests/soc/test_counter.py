from amaranth.sim import Simulator
from hypothesis import given
from hypothesis import strategies as st

from polargen.gateware.soc.counter import EventCounter


@given(st.lists(st.lists(st.integers(0, 7), min_size=1, max_size=20), min_size=1, max_size=6))
def test_each_amount_is_in_one_capture_and_no_total_wraps(spans):
    """An amount takes a clock to arrive, so the two newest count towards the next capture."""
    counter, amounts = EventCounter(3, bits=5), [0, *(each for span in spans for each in span)]

    async def bench(ctx):
        clock = start = 0
        for span in spans:
            for place, amount in enumerate(span, 1):
                ctx.set(counter.amount, amount)
                ctx.set(counter.capture, place == len(span))
                assert ctx.get(counter.is_half_full) == ((total := sum(amounts[start:clock])) > 15)
                await ctx.tick()
                clock += 1
            assert ctx.get(counter.captured) == min(total, 31)
            start = clock - 1

    simulator = Simulator(counter)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
