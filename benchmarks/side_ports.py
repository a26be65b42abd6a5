"""What tags, a status, a blind search and the wrapper for a processor cost, by place and route.

It takes about ten minutes on two cores. Run it again to resume.
"""

from concurrent.futures import ThreadPoolExecutor

from common import HEADLINE, print_markdown
from placing import Case, list_case, measure

from polargen.support.resources import available_cores

MODEM = "--length 1200 --k 600 --crc crc16 --channel awgn --tag-bits 8 --axi-lite"
# Each core, and the options that are added to it in turn.
CORES = {
    Case("NR, DCI and BCH, list 2", ("--nr", "dci,bch", "--list", 2)): ["--status", "--rntis 8"],
    list_case(2): ["--status"],
    Case("(1024, 410)", HEADLINE): ["--tag-bits 8", "--status"],
    Case("(1024, 410), `--lanes 4`", (*HEADLINE, "--lanes", 4)): ["--status"],
    Case("(1024, 410), `--throughput 1G`", (*HEADLINE, "--throughput", "1G")): ["--status"],
    Case("(64, 26), `--arch unrolled`", ("--n", 6, "--k", 26, "--arch", "unrolled")): ["--status"],
    Case("(1024, 410) encoder", HEADLINE, "encoder"): ["--tag-bits 8"],
}
WRAPPED = [Case(role, tuple(MODEM.split()), role) for role in ("soc", "decoder", "encoder")]


def row(case: Case) -> list[object]:
    core = measure(case)
    counts = (f"{core[key]:,}" for key in ("luts", "flip_flops", "block_rams"))
    return [case.title, *counts, f"{core['fmax_mhz']:.0f}"]


if __name__ == "__main__":
    cases = [
        case._replace(title=f"{case.title} {flags}", options=(*case.options, *flags.split()))
        for case, additions in CORES.items()
        for flags in ("", *additions)
    ]
    with ThreadPoolExecutor(available_cores()) as pool:
        header = ["Core", "LUTs", "Flip-flops", "Block RAMs", "MHz"]
        print_markdown(header, pool.map(row, [*cases, *WRAPPED]))
