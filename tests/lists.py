"""Random list decoders, and frames that keep their lists busy."""

import numpy as np
from hypothesis import strategies as st

from polargen import ListDecoder
from polargen.decoding.forks import Plan
from polargen.design.fork_pruning import joined
from tests.helpers import random_code


def random_list_decoder(n, random):
    code = random_code(n, random)
    llr_bits = int(random.choice([1, 2, 3, 4, 5, 8]))
    model = ListDecoder.for_code(
        code,
        list_size=int(random.choice([2, 4, 8])),
        llr_bits=llr_bits,
        internal_bits=max(llr_bits, 2) + int(random.choice([0, 1, 2, 5])),
        path_metric_bits=int(random.choice([1, 3, 4, 5, 6, 7, 12])),
        lanes=1 << int(random.integers(max(n - 5, 0), n + 1)),
        keep_sc_path=bool(code.crc and random.random() < 0.6),
    )
    dropped = random.choice([0, 0.3, 0.7])
    forks = [
        int(random.integers(0, f + 1)) if random.random() < dropped else f for f in model.forks
    ]
    plan = Plan(model.schedule.root, tuple(forks))
    return model.with_plan(joined(plan, min(model.lanes, code.size // 2)))


@st.composite
def list_decoders(draw, largest_n):
    n = draw(st.sampled_from(range(largest_n, 0, -1)))
    return random_list_decoder(n, np.random.default_rng(draw(st.integers(0, 1000))))


def noisy_frames(model, frames, random):
    """Messages and their inputs, from nearly clean to nearly hopeless."""
    messages = random.integers(0, 2, (frames, model.code.k))
    signs = 1 - 2 * model.code.encode(messages).astype(int)
    noise = np.linspace(0.4, 1.6, frames)[:, None] * random.standard_normal(signs.shape)
    size = random.choice([1.5, max(model.schedule.llr_limit / 2, 1.5)], (frames, 1))
    return messages, np.clip(np.rint((signs + noise) * size), -128, 127).astype(int)
