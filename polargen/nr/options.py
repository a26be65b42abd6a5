"""Checking what is asked of NR cores."""

from collections.abc import Iterable
from numbers import Real

from ..decoding.geometry import check_list
from ..errors import InputError
from ..limits import MAX_RNTIS, NR_LINKS, checked_count, require_integer
from .fixed_point import LLR_LIMIT, METRIC_HEADROOM, SUM_BITS

DEFAULT_LIST, DEFAULT_PER_BEAT, MOST_PER_BEAT = 8, 8, 128
FEWEST_INTERNAL_BITS, METRIC_BITS_RANGE = 5, (6, 16)


def checked_links(links: str | Iterable[str]) -> tuple[str, ...]:
    """Read the links from `all`, from names with commas between them, or from a list of names."""
    is_list = isinstance(links, Iterable) and not isinstance(links, str)
    text = ",".join(map(str, links)) if is_list else str(links)
    names = {name.strip() for name in text.lower().split(",")}
    if not names <= {*NR_LINKS, "all"}:
        raise InputError(
            f"cannot read the links {text!r:.60}; give all, or any of {', '.join(NR_LINKS)} with "
            "commas between them"
        )
    return tuple(link for link in NR_LINKS if names & {link, "all"})


def checked_decoder(
    paths: int, internal_bits: int, metric_bits: int | None
) -> tuple[int, int, int]:
    check_list(paths, None, None, has_crc=True)
    require_integer("an NR decoder's internal_bits", internal_bits, FEWEST_INTERNAL_BITS, SUM_BITS)
    if metric_bits is None:
        metric_bits = internal_bits + METRIC_HEADROOM
    require_integer("an NR decoder's path_metric_bits", metric_bits, *METRIC_BITS_RANGE)
    return int(paths), int(internal_bits), int(metric_bits)


def checked_rntis(rntis: int | None, links: tuple[str, ...]) -> int:
    if rntis is not None and "dci" not in links:
        raise InputError("only DCI has an RNTI, so --rntis needs dci among the decoder's links")
    return checked_count("--rntis", rntis, MAX_RNTIS)


def checked_scale(scale: object) -> float:
    if isinstance(scale, Real) and type(scale) is not bool and not scale < 1 and scale <= LLR_LIMIT:
        return float(scale)
    raise InputError(f"an NR decoder's llr_scale must be from 1 to {LLR_LIMIT}, not {scale!r}")


def checked_port(name: str, per_beat: int | None) -> int:
    if per_beat is None:
        return DEFAULT_PER_BEAT
    require_integer(f"{name}, for NR cores,", per_beat, 1, MOST_PER_BEAT)
    if per_beat & (per_beat - 1):
        raise InputError(f"{name} must be a power of two up to {MOST_PER_BEAT}, not {per_beat}")
    return int(per_beat)
