"""Writing a code in each style that the reader takes. «» mark the tokens that can be damaged."""

import re
from dataclasses import dataclass

import numpy as np

from tests.frozen_files.reading import erasure_z


@dataclass(frozen=True)
class Code:
    n: int
    k: int
    z: np.ndarray
    base: int
    width: int  # Items on a line.
    is_best_first: bool

    @classmethod
    def drawn(cls, random):
        n = int(random.integers(4, 9))
        k = int(random.integers(4, (1 << n) - 3))
        z = erasure_z(n, random.uniform(0.05, 0.3))
        width = int(random.choice([1, 2, 3, 5, 8, 16, 1000]))
        return cls(n, k, z, int(random.integers(2)), width, bool(random.integers(2)))

    @property
    def info(self):
        return sorted(np.argsort(self.z)[: self.k].tolist())

    @property
    def mask(self):
        return np.isin(np.arange(1 << self.n), self.info).astype(int).tolist()

    @property
    def order(self):
        return (np.argsort(self.z)[:: 1 if self.is_best_first else -1] + self.base).tolist()

    def vector(self, form):
        frozen = sorted(set(range(1 << self.n)) - set(self.info))
        return {
            "order": self.order,
            "information": [index + self.base for index in self.info],
            "frozen": [index + self.base for index in frozen],
            "mask": [bit ^ self.base for bit in self.mask],
        }[form]

    def items(self, values, form="{}", separator=", ", line_end=",\n"):
        marked = [f"«{form.format(value)}»" for value in values]
        starts = range(0, len(marked), self.width)
        return line_end.join(separator.join(marked[at : at + self.width]) for at in starts)

    def rows(self, *columns, separator=","):
        rows = [separator.join(f"«{cell}»" for cell in row) for row in zip(*columns, strict=True)]
        return "\n".join(rows[:: 1 if self.is_best_first else -1]) + "\n"

    def numbers(self, values):
        return range(self.base, len(values) + self.base)

    def bits(self, descending):
        return "".join(map(str, self.vector("mask")))[:: -1 if descending else 1]

    def words(self, size):
        return [int(word[::-1], 2) for word in re.findall("." * size, self.bits(False))]


def _ranges(values):
    runs = np.split(values, np.flatnonzero(np.diff(values) != 1) + 1)
    return [f"{run[0]}:{run[-1]}" if len(run) > 1 else run[0] for run in runs]


def _mif(c, v):
    head = f"WIDTH={c.n + 1};\nDEPTH={len(v)};\nADDRESS_RADIX=HEX;\nDATA_RADIX=UNS;\n"
    rows = "".join(f"«{address:x}» : «{value}»;\n" for address, value in enumerate(v))
    return f"{head}CONTENT BEGIN\n{rows}END;\n"


def _folded(c):
    pairs = [f"«{rank}»\t«{index}»" for rank, index in enumerate(c.order)]
    height = len(pairs) // 4
    return (
        "W\tQ\t" * 4 + "\n" + "".join("\t".join(pairs[at::height]) + "\n" for at in range(height))
    )


# Each takes the code and any one of its vectors.
OF_VECTORS = {
    "plain.txt": lambda c, v: c.items(v, "{}", " ", "\n"),
    "titled.txt": lambda c, v: f"Polar code ({1 << c.n}, {c.k})\n\n{c.items(v)}\n",
    "savetxt.txt": lambda c, v: "# by NumPy\n" + c.items(v, "{:.18e}", "\n", "\n"),
    "numbered.csv": lambda c, v: "row,value\n" + c.rows(c.numbers(v), v),
    "bare.tsv": lambda c, v: c.rows(c.numbers(v), v, separator="\t"),
    "pandas.csv": lambda c, v: ",row,value\n" + c.rows(range(len(v)), c.numbers(v), v),
    "remarks.csv": lambda c, v: c.rows(c.numbers(v), v, separator=";").replace("\n", ";see 2\n"),
    "sideways.csv": lambda c, v: "".join(
        f"{name},{c.items(row, '{}', ',', ',')}\n"
        for name, row in (("row", c.numbers(v)), ("q", v))
    ),
    "list.py": lambda c, v: (
        f"N = {1 << c.n}\nsnr = [0.5, 1, 1.5]\nq = [\n{c.items(v)}]\nprint(q)\n"
    ),
    "numpy.py": lambda c, v: f"np.array([{c.items(v, 'np.int64({})')}], dtype=int)",
    "ranges.m": lambda c, v: (
        f"q = [{c.items(_ranges(v), '{}', ' ', ' ...' + chr(10))}]; K = {c.k};"
    ),
    "array.h": lambda c, v: f"int a[2] = {{-1, 3}};\nint q[{len(v)}] = {{{c.items(v, '{}U')}}};",
    "hex.h": lambda c, v: f"const uint16_t q[] = {{\n{c.items(v, '{:#06x}')}\n}};",
    "array.sv": lambda c, v: (
        f"localparam int Q [{len(v) - 1}:0] = '{{" + c.items(v[::-1], "9'd{}") + "};"
    ),
    "named.vhd": lambda c, v: (
        "constant Q : ints := ("
        + ", ".join(f"«{i}» => «{value}»" for i, value in enumerate(v))
        + ");"
    ),
    "hex.coe": lambda c, v: (
        "memory_initialization_radix=16;\nmemory_initialization_vector=\n"
        + c.items(v, "{:03x}")
        + ";"
    ),
    "rom.mif": _mif,
    "addressed.mem": lambda c, v: "".join(f"«@{i:x}» «{x:09b}»\n" for i, x in enumerate(v)),
    "octave.mat": lambda c, v: (
        f"# name: q\n# type: matrix\n# rows: 1\n# columns: {len(v)}\n " + c.items(v, "{}", " ", " ")
    ),
}
OF_CODES = {
    "order.pc": lambda c: f"«{1 << c.n}»\nawgn\n0.8\n" + c.items(np.argsort(c.z), "{}", " ", "\n"),
    "folded.txt": _folded,
    "words.csv": lambda c: c.rows(range(1 << c.n), np.take(["frozen", "info"], c.mask)),
    "z.polar": lambda c: "# Z\n" + c.items(c.z, "{:.18e}", "\n", "\n"),
    "z.csv": lambda c: "index,Z\n" + c.rows(c.numbers(c.z), c.z),
    "bits.txt": lambda c: c.items(re.findall("." * 8, c.bits(False)), "{}", " ", "\n"),
    "words.h": lambda c: f"uint8_t m[] = {{{c.items(c.words(8), '{:#04x}')}}};",
    "literal.v": lambda c: f"localparam [N-1:0] M = «{1 << c.n}'h{int(c.bits(True), 2):x}»;",
    "downto.vhd": lambda c: f'constant M : bit_vector(N-1 downto 0) := «"{c.bits(True)}"»;',
    "to.vhd": lambda c: f'constant M : bit_vector(0 to {(1 << c.n) - 1}) := «"{c.bits(False)}"»;',
}
FORMS = ("order", "information", "frozen", "mask")


def written(style, form, code):
    return (
        OF_CODES[style](code) if style in OF_CODES else OF_VECTORS[style](code, code.vector(form))
    )


def unmarked(text):
    return text.replace("«", "").replace("»", "")
