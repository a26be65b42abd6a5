"""polargen build"""

from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from .. import limits
from ..options import BuildOptions
from .options import code_options, json_option, option, order_option
from .output import TERMINAL, print_json, print_result, print_table
from .parsing import CommandWithHeadings

if TYPE_CHECKING:
    from ..bundle.checking import Comparison

_WIDTH = "1|2|4|..."


@click.command(cls=CommandWithHeadings)
@code_options
@option(
    "rates",
    f"Up to {limits.MAX_CODES} codes, chosen frame by frame, as 1/4,1/2,3/4. In a config file, "
    "[[codes]] tables give each its own length, channel and more.",
    "R,R,...",
)
@option("nr", "Cores for every size of uci, dci, bch (with commas) or all.", "LINKS")
@option("encoder_links", "With --nr: the encoder's own links.", "LINKS")
@option("decoder_links", "With --nr: the decoder's own links.", "LINKS")
@option(
    "rntis",
    f"With --nr: one decoding checks a DCI against up to N RNTIs, at most {limits.MAX_RNTIS}, or "
    "accepts any. Implies --status.",
    "N",
)
@option(
    "helper_data",
    "Cores that regain a key of K bits from a noisy reading, as of a PUF. The budget then holds "
    "for every key. By default they have 1 lane, and ports of 8 bits.",
)
@option("bias", "With --helper-data: the share of ones in a reading, as 0.48 or 48%.", "SHARE")
@option(
    "throughput",
    "Coded bits a second, as 1G, 250M or 1e9. Chooses the smallest cores that reach it.",
    "RATE",
)
@option(
    "arch",
    "The decoder works on one frame at a time (the default), on many at once, or takes a whole "
    "frame every clock.",
)
@option(
    "lanes",
    "Bits or LLRs that a datapath works on at once, a power of two. "
    f"Default: {limits.DEFAULT_LANES}, {limits.DEFAULT_LIST_LANES[8]} for a list of 8, "
    f"{limits.DEFAULT_PIPELINED_LANES} if pipelined, "
    f"or up to {limits.DEFAULT_RETRY_LANES} with retries.",
)
@option(
    "clock_mhz",
    "For the constraint files and --throughput. Default: 100, or what --throughput assumes.",
)
@option(
    "list",
    "Paths that the decoder follows; use with --crc. Default: 1, which is SC; 8 for --nr.",
    "1|2|4|8",
)
@option(
    "path_metric_bits",
    "For a list. Default: chosen for the code; 2 over the internal bits for --nr.",
)
@option(
    "keep_sc_path", "A list that keeps it has SC's proven bound. Default: keep it, given a CRC."
)
@option(
    "retries",
    f"Further attempts, up to {limits.MAX_RETRIES}, on a frame that fails its --crc. They nearly "
    "match a list of 8, at a pipelined decoder's speed.",
    "R",
)
@option(
    "max_latency",
    "With --retries: no frame takes more clocks. Default: time for all of one frame's retries.",
    "CLOCKS",
)
@order_option
@option(
    "llrs_per_beat",
    "The decoder's input. Default: the lanes, or half with --retries; 8 for --nr.",
    _WIDTH,
)
@option("message_bits_per_beat", "Both message ports. Default: the lanes, but at least 8.", _WIDTH)
@option("code_bits_per_beat", "The encoder's output. Default: the lanes; 8 for --nr.", _WIDTH)
@option("hard_input", "The decoder takes packed bits (BSC only).")
@option("systematic", "The message appears in the codeword.")
@option("tag_bits", f"Carry a tid of 1 to {limits.MAX_TAG_BITS} bits with each frame.", "W")
@option("status", "The decoder gives a beat of verdicts and quality for each frame.")
@option(
    "axi_lite",
    "Add NAME_soc: both cores with registers, an interrupt and streams for a DMA, of 32 bits by "
    "default. Implies --status.",
)
@option("llr_bits", "Width of stored inputs. Default: chosen for you.")
@option("internal_bits", "Width of LLRs inside the decoder. Default: likewise; 7 for --nr.")
@option("llr_scale", "Input steps for an LLR of 1. Default: likewise; 12 for --nr.")
@option("out", "Default: build/NAME.", "DIR")
@option("name", "Prefix of every module. Default: polar_LENGTH_K, or polar_nr.", "NAME")
@option("target", "amaranth adds an importable module to the Verilog.")
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if DIR is out of date.")
@option("config", "Read options from a file; flags override it.", "FILE.toml")
@json_option
def build(as_json: bool, **values: Any) -> None:
    """Choose a code and write its encoder, decoder, benches and datasheet.

    Of rate, noise level and budget, give two and get the third. Or give --k, a noise level and a
    budget, with no length, and get the shortest frame.
    """
    source = click.get_current_context().get_parameter_source
    given = {name: values[name] for name in values if source(name) != ParameterSource.DEFAULT}
    options = BuildOptions.of(given)
    from ..api import build_bundle
    from ..bundle.checking import OutOfDateError

    try:
        folder, manifest, builder, comparison = build_bundle(options, TERMINAL)
    except OutOfDateError as error:
        if error.comparison:
            _print_comparison(error.comparison, as_json)
        raise
    if comparison:
        _print_comparison(comparison, as_json)
    elif as_json:
        print_json({**manifest, **builder.to_json(), "out": str(folder)})
    else:
        rows, notes = builder.describe(folder)
        rows.append(("Datasheet", str(folder / "README.md")))
        print_result(f"Built {manifest['name']} in {folder}", rows, notes)


def _print_comparison(comparison: "Comparison", as_json: bool) -> None:
    folder, found, versions = comparison
    if as_json:
        print_json(
            {"out": str(folder), "current": not found, "differences": found, "versions": versions}
        )
        return
    if found:
        print_table((problem, name) for name, problem in found.items())
    else:
        click.echo(f"{folder} is up to date.")
    for name, version in versions.items():
        built, installed = version["built"], version["installed"]
        click.echo(f"It was built with {name} {built}, but {installed} is installed.")
