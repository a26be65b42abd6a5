"""A stretch of a link at the full rate, through a decoder with retries and its scheduler.

What a frame gets depends on its neighbours. So frames are sent before those that are counted, to
load the decoder, and after them, to keep it loaded.
"""

import numpy as np
from numpy.typing import NDArray

from ..codes.polar import message_of
from ..decoding.compiled.batches import BATCH
from ..decoding.compiled.chain import BatchDecoder, Chain, FrontEnd, count_errors, new_tallies
from ..decoding.compiled.retries import RetryBatches, compiled_share_slots
from ..decoding.retries.decoder import RetryDecoder
from ..decoding.retries.sharing import DRAWN_SPACING, Numbers, granted_retries, search_retries

_LEAST_WEIGHT = 1e-9  # Frames that are rarer never meet either.
_SHARD_BITS, _DRAWN_SHARD_BITS, _LEADS_IN_A_SHARD = 1 << 23, 1 << 21, 8


def lead_of(model: RetryDecoder, weight: float) -> int:
    """The batches on each side that may meet a counted frame, if each is drawn with `weight`."""
    return int(model.sharing.frames_waiting * min(2 * weight, 1)) // BATCH + 1


def shard_batches(model: RetryDecoder, weight: float) -> int:
    """The same on every engine, so that all count the same frames under the same load."""
    bits = (_SHARD_BITS if weight == 1 else _DRAWN_SHARD_BITS) // BATCH
    longest = max(model.code.length, model.code.size, 1024)
    lead = lead_of(model, weight)
    return lead * max(bits // longest // lead, _LEADS_IN_A_SHARD)


def tally_stretch(
    retries: RetryBatches,
    source: BatchDecoder,
    chain: Chain,
    front_end: FrontEnd,
    numbers: range,
    weight: float,
) -> Numbers:
    """For each frame: its wrong bits, whether it is marked, and whether it is cut short.

    `source` sends each batch through `retries.first_attempts`. With a `weight` under 1, it draws
    frames on which SC goes wrong. Each frame of the link is one of them with that chance, and all
    the others pass at once.
    """
    model, tallies = retries.model, new_tallies(len(numbers))
    lanes, llrs, sent, faint, gaps = [], [], [], [], []
    for place, (batch, tally) in enumerate(zip(numbers, tallies, strict=True)):
        source.decode(chain, front_end, batch)
        own, inputs = retries.failures(chain, source.counted)
        lanes.append(own + place * BATCH)
        llrs.append(inputs)
        sent.append(chain.codeword.copy())
        faint.append(chain.nonzero < chain.min_nonzero_llrs)
        count_errors(chain, tally)
        if weight < 1:
            tally[~source.counted] = 0
            random = np.random.default_rng(chain.state)
            gaps.append(random.geometric(max(weight, _LEAST_WEIGHT), BATCH))
    failed, inputs = np.concatenate(lanes), np.concatenate(llrs)
    places = np.cumsum(gaps) if gaps else np.arange(len(numbers) * BATCH)

    def grant(needed: Numbers) -> Numbers:
        load = model.retries, int(places[-1]) + 1, places[failed], needed
        return granted_retries(model.sharing, *load, compiled_share_slots)

    given, won = search_retries(
        len(failed), model.retries, lambda *pairs: retries.try_out(chain, inputs, *pairs), grant
    )
    rows = np.column_stack([tallies.reshape(-1, 2), np.zeros(len(places), np.int64)])
    mended = failed[won]
    rows[failed, 2] = ~won & (given < model.retries)
    rows[mended, 0], rows[mended, 1] = 0, np.concatenate(faint)[mended]
    octets = np.array(sent).view(np.uint8).reshape(len(sent), -1, BATCH // 8)  # Of 8 frames each.
    due = (
        octets[mended // BATCH, :, mended % BATCH // 8] >> (mended % 8).astype(np.uint8)[:, None]
        & 1
    )
    errors = retries.codewords(inputs, np.flatnonzero(won), given[won]) ^ due
    wrong = errors.any(axis=1)
    rows[mended[wrong], 0] = message_of(model.code, errors[wrong].astype(np.uint8)).sum(axis=1)
    return rows


def among_clean_frames(llrs: NDArray[np.int8]) -> NDArray[np.int8]:
    """For the Verilog. One after another, drawn frames would nearly all be cut short."""
    frames = np.ones((len(llrs) * DRAWN_SPACING + 1, llrs.shape[1]), np.int8)
    frames[1::DRAWN_SPACING] = llrs
    return frames
