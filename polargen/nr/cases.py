"""Blocks for the NR cores, each with what its core must give for it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..decoding.evidence import min_nonzero_llrs
from ..limits import CRC_FAILED, ILLEGAL, MAX_RNTIS, NR_LINKS
from ..ports import Interface
from ..status import StatusLayout
from .fixed_point import FixedPointReceiver, quantised
from .layout import layout_of
from .receiving import Rntis, Search, plain_search
from .sending import send
from .size import MESSAGE_BITS, Size, legal_lengths

# Every mother length and mode, all three CRCs, padding, both kinds of check bit, and segments.
SPREAD = [
    Size(link, A, E)
    for link, sizes in {
        "dci": [(40, 108), (1, 36), (11, 216), (40, 432), (140, 164), (57, 864), (140, 1728)],
        "uci": [(12, 21), (19, 54), (13, 216), (16, 250), (20, 33), (64, 216), (100, 140)],
        "bch": [(32, 864)],
    }.items()
    for A, E in sizes
] + [Size("uci", A, E) for A, E in [(189, 1024), (200, 700), (500, 900), (361, 1089), (12, 8192)]]


class Case(NamedTuple):
    config: int
    inputs: NDArray[np.uint8]  # Bits, or bytes.
    outputs: NDArray[np.uint8]
    user: int = 0
    size: Size | None = None  # None if the request is illegal.
    tag: int = 0
    status: Mapping[str, int] | None = None  # All but its tag, if a status beat is to be checked.
    rntis: Rntis = 0

    def misframed(self) -> "Case":
        return self._replace(status=self.status and {**self.status, "framing_error": 1})


def refused(config: int, inputs: NDArray[np.uint8]) -> Case:
    return Case(config, inputs, np.zeros(1, np.uint8), ILLEGAL, status={"illegal": 1})


def config_beats(core: Interface, cases: Sequence[Case]) -> NDArray[np.uint8]:
    size = core.stream("s_axis_config").width // 8
    return np.array([list(case.config.to_bytes(size, "little")) for case in cases], np.uint8)


def status_beats(layout: StatusLayout, cases: Sequence[Case]) -> NDArray[np.uint8]:
    beats = (layout.beat({**(case.status or {}), "tag": case.tag}) for case in cases)
    return np.array(list(map(list, beats)), np.uint8)


def config_of(link: int, A: int, E: int, rnti: int = 0) -> int:
    return A | E << 16 | rnti << 32 | link << 48


def size_config(size: Size, rntis: Rntis) -> int:
    """Only a core with a blind search takes several RNTIs, or None for any."""
    first, *others = [0] if rntis is None else np.ravel(rntis).tolist()
    config = config_of(NR_LINKS.index(size.link), size.A, size.E, first)
    config |= len(others) << 50 | (rntis is None) << 53
    return config | sum(rnti << 64 + 16 * place for place, rnti in enumerate(others))


class Cases:
    """For a core with these links: an encoder, or the decoder that `model` describes.

    If the core `reports`, its cases have their status. With `rntis`, most have a blind search.
    """

    def __init__(
        self,
        links: Sequence[str],
        model: FixedPointReceiver | None,
        random: np.random.Generator,
        search: Search = plain_search,
        *,
        tag_bits: int = 0,
        reports: bool = False,
        rntis: int = 0,
    ) -> None:
        self._tag_bits, self._reports, self._rntis = tag_bits, reports, rntis
        self._links, self._model, self._random, self._search = links, model, random, search

    def spread(self) -> list[Size]:
        return [size for size in SPREAD if size.link in self._links]

    def random_size(self, longest: int = 1 << 15) -> Size:
        """Uniform in the logarithms, so that small codes and high rates get their share."""
        random, links = self._random, self._links
        shares = np.array([{"uci": 12, "dci": 7, "bch": 1}[link] for link in links])
        link = links[random.choice(len(links), p=shares / shares.sum())]

        def among(legal: range, most: int) -> int:
            ratio = (max(min(legal[-1], most), legal[0]) + 1) / legal[0]
            return int(legal[0] * ratio ** random.random())

        A = among(MESSAGE_BITS[link], longest // 2)
        lengths = legal_lengths(link, A)
        return Size(link, A, among(lengths, min(longest, lengths[0] << random.choice([2, 4, 9]))))

    def legal(self, size: Size) -> Case:
        """A decoder's block is noisy enough to fail now and then."""
        random = self._random
        rnti, message = int(random.integers(1 << 16)), random.integers(0, 2, (1, size.A), np.uint8)
        if self._model is None:
            return self.answered(size, rnti, message[0])
        capacity = 4 ** (size.K / size.block_length) - 1
        sigma = (capacity * 10 ** random.uniform(0, 0.4)) ** -0.5
        received = 1.0 - 2.0 * send(size, message, rnti)[0] + random.normal(0, sigma, size.E)
        inputs = quantised(2 * received / sigma**2).view(np.uint8)
        return self.answered(size, self._sought(rnti) if self._rntis else rnti, inputs)

    def _sought(self, rnti: int) -> Rntis:
        """Any RNTI, or some that mostly include this one. The others differ from it in a bit."""
        random = self._random
        if random.random() < 0.25:
            return None
        rntis = rnti ^ 1 << random.integers(16, size=random.integers(self._rntis) + 1)
        if random.random() < 0.8:
            rntis[random.integers(len(rntis))] = rnti
        return rntis.tolist()

    def _tag(self) -> int:
        return int(self._random.integers(1 << self._tag_bits)) if self._tag_bits else 0

    def faint(self, size: Size, spare: int) -> Case:
        """An all-zero message. One segment has `spare` more non-zero LLRs than a decoder needs.

        Its other LLRs are as large as they can be while the decoder rounds them to zero.
        """
        assert self._model is not None
        rnti, least = int(self._random.integers(1 << 16)), 1 << self._model.dropped_bits >> 1
        signs = 1 - 2 * send(size, np.zeros((1, size.A), np.uint8), rnti)[0].astype(np.int8)
        places = self._random.permutation(np.unique(layout_of(size).sent, return_index=True)[1])
        counted = min_nonzero_llrs(len(places), size.K, size.crc.bits) + spare
        levels = np.full(size.E, max(least, 1), np.int8)
        segment = levels[self._random.integers(size.segments) * size.block_length :]
        segment[: size.block_length] = 0
        segment[places] = max(least, 1) - (np.arange(len(places)) >= counted)
        return self.answered(size, rnti, (signs * levels).view(np.uint8))

    def answered(self, size: Size, rntis: Rntis, inputs: NDArray[np.uint8]) -> Case:
        config, llrs, status = size_config(size, rntis), inputs.view(np.int8)[None], None
        if self._model is None:
            assert isinstance(rntis, int)
            outputs, failed = send(size, inputs[None], rntis), False
        elif self._reports:
            outputs, fields = self._model.report(size, llrs, rntis)
            status = {name: int(values[0]) for name, values in fields.items()}
            failed = bool(status["crc_failed"])
        else:
            outputs, (passed,), *_ = self._model.receive(size, llrs, rntis, self._search)
            failed = not passed
        return Case(
            config, inputs, outputs[0], CRC_FAILED * failed, size, self._tag(), status, rntis
        )

    def cut_short(self, case: Case, items: int) -> Case:
        """The block that a core makes of `case` if tlast comes after so many items."""
        assert case.size is not None
        filled = np.where(np.arange(len(case.inputs)) < items, case.inputs, 0).astype(np.uint8)
        whole = self.answered(case.size, case.rntis, filled)
        return whole._replace(inputs=case.inputs[:items], tag=case.tag).misframed()

    def illegal(self) -> list[Case]:
        """Just past each limit, far past them, and the links that the core lacks."""
        uci, dci, bch = range(len(NR_LINKS))
        requests = [
            *((uci, A, E) for A, E in [(11, 100), (12, 20), (20, 30), (359, 8193), (1707, 4000)]),
            *((uci, A, E) for A, E in [(1013, 1035), (360, 16386), (0, 0), (0xFFFF, 0xFFFF)]),
            *((dci, A, E) for A, E in [(0, 108), (141, 432), (1, 35), (140, 163), (40, 8193)]),
            *((bch, A, E) for A, E in [(31, 864), (32, 863), (32, 1728)]),
            *((uci, 64 + 1024 * 2, 216), (dci, 40, 432 + 16384), (3, 32, 864)),
            *((number, 32, 864) for number, link in enumerate(NR_LINKS) if link not in self._links),
        ]
        most = 2 if self._model is None else 256
        inputs = (self._random.integers(0, most, 1 + 13 * (n % 4), np.uint8) for n in range(99))
        configs = [config_of(*each) for each in requests]
        if 0 < self._rntis < MAX_RNTIS:
            configs.append(config_of(dci, 40, 108) | self._rntis << 50)
        return [refused(config, next(inputs))._replace(tag=self._tag()) for config in configs]
