"""Time and memory of reading a frozen file: masks of 2^20 lines, and awkward files at the limit."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path

from common import print_markdown

from polargen.frozen_files.reader import MAX_FILE_BYTES

# In a process of its own, so that its peak memory is the reader's.
_READ = """
import pathlib, re, sys, time
from polargen import InputError
from polargen.frozen_files.reader import Hints, read_frozen_file
start = time.perf_counter()
try:
    result = f"N = 2^{read_frozen_file(pathlib.Path(sys.argv[1]), None, None, None, Hints()).n}"
except InputError:
    result = "refused"
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(time.perf_counter() - start, int(peak) >> 10, result)
"""


def mask(n: int, row: str, head: str = "", tail: str = "") -> str:
    bits = (int(index.bit_count() > n // 2) for index in range(1 << n))
    return head + "".join(map(row.format, bits, count())) + tail


def order(n: int) -> str:
    return "\n".join(map(str, sorted(range(1 << n), key=int.bit_count)))


def filled(pieces: str | Iterable[str], head: str = "") -> str:
    """To the size limit."""
    room = MAX_FILE_BYTES - len(head)
    if isinstance(pieces, str):
        return head + pieces * (room // len(pieces))
    taken = []
    for piece in pieces:
        if (room := room - len(piece)) < 0:
            break
        taken.append(piece)
    return head + "".join(taken)


MIF = f"WIDTH=1;\nDEPTH={1 << 20};\nADDRESS_RADIX=UNS;\nCONTENT BEGIN\n"
CASES: dict[str, tuple[str, Callable[[], str]]] = {
    "mask, 2^20 lines": (".txt", lambda: mask(20, "{}\n")),
    "the same, numbered": (".csv", lambda: mask(20, "{1},{0}\n")),
    "the same, as a C array": (".h", lambda: mask(20, "{},\n", "int m[] = {\n", "};")),
    "the same, as a .mif": (".mif", lambda: mask(20, "{1} : {0};\n", MIF, "END;")),
    "mask, 2^25 lines": (".txt", lambda: mask(25, "{}\n")),
    "order, 2^23 lines": (".txt", lambda: order(23)),
    "64 MiB of digits, then a letter": (".txt", lambda: filled("0", "0")[:-1] + "x"),
    "64 MiB of distinct words": (".txt", lambda: filled((f"{i:x}z " for i in count()), "0 1\n")),
    "64 MiB of comments": (".txt", lambda: filled("1 #\n")),
    "64 MiB of statements": (".py", lambda: filled(f"{'a' * 50}=[{i},1]\n" for i in count())),
}


def rows(folder: Path) -> Iterator[list[str]]:
    for name, (suffix, text) in CASES.items():
        path = folder / f"code{suffix}"
        path.write_text(text())
        start = time.perf_counter()
        path.read_text().split()
        splitting = time.perf_counter() - start
        run = subprocess.run(
            [sys.executable, "-c", _READ, path], stdout=subprocess.PIPE, check=True
        )
        seconds, peak, result = run.stdout.decode().strip().split(" ", 2)
        yield [name, result, f"{float(seconds):.1f}", f"{float(seconds) / splitting:.0f}", peak]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_markdown(
            ["File", "Result", "Seconds", "Times `str.split`", "MiB"], rows(Path(scratch))
        )
