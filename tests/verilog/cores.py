"""Cores of every architecture, at sizes that people build."""

import polargen
from polargen.channels import Bsc
from polargen.design.flip_table import flip_table
from polargen.gateware import (
    Decoder,
    Encoder,
    HelperDataDecoder,
    HelperDataEncoder,
    MulticodeDecoder,
    MulticodeEncoder,
    NrDecoder,
    NrEncoder,
    RetryingDecoder,
)
from tests.helpers import ROOT, by_weight

CHAIN = ("crc", "length", "rate_matching", "systematic", "bit_reversed")


def code_of(n, k, options):
    chain = {key: options.pop(key) for key in CHAIN if key in options}
    order, length = by_weight(n), chain.get("length", 1 << n)
    if chain.get("rate_matching") == "shorten":
        order = order[order < length]
    elif chain.get("rate_matching") == "puncture":
        order = order[order >= (1 << n) - length]
    return polargen.PolarCode(n, order[:k], **chain)


def encoder(n, k, **options):
    return lambda: Encoder(code_of(n, k, rest := dict(options)), **rest)


def decoder(n, k, lanes, llr_bits=4, internal_bits=5, paths=1, **options):
    def make():
        code = code_of(n, k, rest := dict(options))
        formats = {"llr_bits": llr_bits, "internal_bits": internal_bits, "lanes": lanes}
        if paths == 1:
            return Decoder(polargen.FixedPointDecoder.for_code(code, **formats), **rest)
        model = polargen.ListDecoder.for_code(code, list_size=paths, path_metric_bits=6, **formats)
        return Decoder(model, **rest)

    return make


def retrying(n, k, lanes, retries, llr_bits=5, internal_bits=6, **options):
    def make():
        code = code_of(n, k, rest := {"crc": "crc16"} | options)
        model = polargen.RetryDecoder.for_code(
            code,
            llr_bits=llr_bits,
            internal_bits=internal_bits,
            flips=flip_table(retries, Bsc(0.1), 1, (1 << internal_bits - 1) - 1),
            sharing=(2, 1, 24, 4 * retries),
            lanes=lanes,
        )
        return RetryingDecoder(model, **rest)

    return make


def for_keys(core, n, k, **options):
    def make():
        code = code_of(n, k, rest := {"systematic": True} | options)
        model = polargen.HelperDataModel.for_code(code, llr_bits=1, internal_bits=4, lanes=1)
        return core(model, **rest)

    return make


def several(sizes, lanes, role="decoder", paths=1, crc="crc6", **options):
    """`sizes` has each code's n, payload and rate matching."""

    def make():
        codes = [code_of(n, k, {"crc": crc, **matching}) for n, k, matching in sizes]
        if role == "encoder":
            return MulticodeEncoder(codes, lanes=lanes, **options)
        formats = {"llr_bits": 3, "internal_bits": 4, "lanes": lanes}
        formats |= {"list_size": paths, "path_metric_bits": 6} if paths > 1 else {}
        kind = polargen.ListDecoder if paths > 1 else polargen.FixedPointDecoder
        return MulticodeDecoder([kind.for_code(code, **formats) for code in codes], **options)

    return make


RATES = [(10, k, {}) for k in (272, 357, 528, 699, 784, 912)]
LENGTHS = [
    (8, 100, {"length": 203, "rate_matching": "puncture"}),
    (8, 150, {"length": 230, "rate_matching": "shorten"}),
    (6, 30, {"length": 100, "rate_matching": "repeat"}),
]
SHORTENED = {"crc": "crc16", "length": 900, "rate_matching": "shorten"}
PUNCTURED = {"crc": "crc11", "length": 203, "rate_matching": "puncture"}
REPEATED = {"length": 700, "rate_matching": "repeat"}
TURNED = {"systematic": True, "bit_reversed": True}
REPORTING = {"tag_bits": 8, "status": True}
CORES = {
    "headline": lambda: Decoder(polargen.load_decoder(ROOT / "hdl" / "polar_1024_410")),
    "helper_data_encoder": for_keys(HelperDataEncoder, 8, 90, **PUNCTURED),
    "helper_data_decoder": for_keys(HelperDataDecoder, 8, 90, **PUNCTURED),
    "sc_one_lane": decoder(8, 60, 1, llr_bits=1, internal_bits=4),
    "sc_shortened": decoder(10, 500, 16, llrs_per_beat=4, message_bits_per_beat=8, **SHORTENED),
    "sc_punctured": decoder(8, 90, 8, llrs_per_beat=32, message_bits_per_beat=64, **PUNCTURED),
    "sc_repeated": decoder(8, 90, 8, **REPEATED),
    "sc_turned": decoder(12, 3600, 64, **TURNED),
    "encoder": encoder(10, 410),
    "encoder_shortened": encoder(
        10, 500, message_bits_per_beat=8, code_bits_per_beat=4, **SHORTENED
    ),
    "encoder_repeated": encoder(8, 90, lanes=8, code_bits_per_beat=32, **REPEATED),
    "encoder_turned": encoder(10, 700, **TURNED),
    "encoder_pipelined": encoder(8, 90, lanes=8, arch="pipelined", **PUNCTURED),
    "encoder_unrolled": encoder(8, 90, arch="unrolled", **PUNCTURED),
    "pipelined": decoder(10, 410, 8, arch="pipelined"),
    "pipelined_wide": decoder(10, 500, 32, arch="pipelined", **SHORTENED),
    "pipelined_long": decoder(15, 29492, 8, arch="pipelined", systematic=True),
    "unrolled": decoder(8, 102, 256, arch="unrolled"),
    "unrolled_repeated": decoder(8, 90, 256, arch="unrolled", crc="crc6", **REPEATED),
    "list2": decoder(10, 528, 16, paths=2, crc="crc16"),
    "list4": decoder(8, 128, 4, paths=4, systematic=True),
    "list8": decoder(10, 500, 32, paths=8, **SHORTENED),
    "encoder_tags": encoder(10, 410, tag_bits=8),
    "sc_status": decoder(10, 500, 16, llrs_per_beat=4, **SHORTENED, **REPORTING),
    "sc_repeated_status": decoder(8, 90, 8, **REPEATED, **REPORTING),
    "pipelined_status": decoder(8, 90, 8, arch="pipelined", **PUNCTURED, **REPORTING),
    "unrolled_status": decoder(6, 30, 64, arch="unrolled", **REPORTING),
    "list2_status": decoder(8, 128, 4, paths=2, crc="crc16", **REPORTING),
    "pipelined_retries": retrying(10, 528, 16, 255),
    "retries_status": retrying(8, 90, 8, 7, 1, 4, **REPEATED, **REPORTING),
    "multicode": several(RATES, 32),
    "multicode_lengths": several(
        LENGTHS, 8, llrs_per_beat=2, message_bits_per_beat=32, **REPORTING
    ),
    "multicode_list": several(LENGTHS, 4, paths=2, **REPORTING),
    "pipelined_multicode": several(RATES, 8, arch="pipelined"),
    "multicode_encoder": several(RATES, 32, "encoder"),
    "multicode_encoder_lengths": several(LENGTHS, 8, "encoder", code_bits_per_beat=2, tag_bits=3),
    "nr_list1_status": lambda: NrDecoder("uci", list_size=1, status=True),
    "nr_list2_search": lambda: NrDecoder("dci", list_size=2, tag_bits=6, rntis=4),
    "nr_encoder": NrEncoder,
    "nr_encoder_handset": lambda: NrEncoder("dci,bch", code_bits_per_beat=8),
    "nr_list1": lambda: NrDecoder("uci", list_size=1, llrs_per_beat=1),
    "nr_list2": lambda: NrDecoder("dci,bch", list_size=2),
    "nr_list8": lambda: NrDecoder(list_size=8),
}
