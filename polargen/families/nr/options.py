"""What the user asks of 5G NR cores. Light to import, so that bad input is refused at once."""

from dataclasses import dataclass
from typing import Any, Self

from ...bundle.names import check_name
from ...decoding.geometry import check_list
from ...design.hardware import check_clock
from ...errors import InputError
from ...nr import CoreModel
from ...nr.options import DEFAULT_LIST, checked_links, checked_port

_DEFAULT_NAME = "polar_nr"
_PORTS = ("llrs_per_beat", "message_bits_per_beat", "code_bits_per_beat")
_NUMBERS = ("internal_bits", "path_metric_bits", "llr_scale")
_TAKEN = ("nr", "encoder_links", "decoder_links", "name", "target", "clock_mhz", "list")
_BY_THE_STANDARD = "the standard sets each block's code, from the size in its config beat"
_REASONS = {
    "arch": "NR cores are semi-parallel",
    "throughput": "their rate depends on each block's size; the datasheet gives the clocks",
    "lanes": "NR decoders have 16 lanes for each path",
    "keep_sc_path": "with NR's short CRCs, preferring the SC path would cost too many errors",
    "channel": "NR cores serve any channel; give it to `polargen curve`",
    "budget": "NR cores have no bound; `polargen curve` measures their error rate",
    **dict.fromkeys(("llr_bits", "hard_input"), "every size takes the same 8-bit LLRs"),
}
# These say what NR cores do anyway.
_HARMLESS = {"arch": "semi-parallel", "lanes": 16, "llr_bits": 8}


@dataclass(frozen=True)
class NrOptions:
    encoder_links: tuple[str, ...]
    decoder_links: tuple[str, ...]
    model: CoreModel
    name: str
    target: str
    clock_mhz: float
    llrs_per_beat: int | None
    message_bits_per_beat: int | None
    code_bits_per_beat: int | None

    @classmethod
    def checked(cls, options: dict[str, Any], given: set[str]) -> Self:
        """`options` are all of the command's, and `given` names those that the user set."""
        for name in sorted(given - {*_TAKEN, *_PORTS, *_NUMBERS}):
            if options[name] is not False and options[name] != _HARMLESS.get(name):
                reason = _REASONS.get(name, _BY_THE_STANDARD)
                raise InputError(f"{_flag(name)} does not go with --nr: {reason}")
        links, paths = (
            checked_links(options["nr"]),
            options["list"] if "list" in given else DEFAULT_LIST,
        )
        own = (options[f"{role}_links"] for role in ("encoder", "decoder"))
        sent, received = (links if each is None else checked_links(each) for each in own)
        model = CoreModel(paths, **{name: options[name] for name in _NUMBERS if name in given})
        check_list(paths, options["path_metric_bits"], None, has_crc=True)
        name = _DEFAULT_NAME if options["name"] is None else options["name"]
        check_name(name, options["target"])
        check_clock(options["clock_mhz"])
        ports = (checked_port(_flag(port), options[port]) for port in _PORTS)
        return cls(sent, received, model, name, options["target"], options["clock_mhz"], *ports)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
