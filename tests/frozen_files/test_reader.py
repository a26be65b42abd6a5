import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from polargen import InputError, construct
from polargen.codes.transform import bit_reversal
from polargen.frozen_files.export import export
from polargen.frozen_files.reader import MAX_FILE_BYTES
from tests.frozen_files.reading import info_of, read, saved
from tests.helpers import by_weight, data_file, needs, run

ORDER = by_weight(6)
INFO, FROZEN = sorted(ORDER[:24]), sorted(ORDER[24:])
MASK = np.isin(np.arange(64), INFO).astype(int)
FORMS = {
    "best first": ORDER,
    "worst first, from 1": ORDER[::-1] + 1,
    "ranks": np.argsort(ORDER),
    "nested": by_weight(9),
    "information mask": MASK,
    "frozen mask": 1 - MASK,
    "information list": INFO,
    "information list from 1": np.add(INFO, 1),
    "frozen list": FROZEN,
    "frozen list from 1": np.add(FROZEN, 1),
}
STYLES = {
    "column": lambda v: "\n".join(v).encode(),
    "windows": lambda v: ("\ufeffMy 5G code, N = 64\r\n\r\n" + ";".join(v) + ";\r\n").encode(),
    "utf-16": lambda v: ("index\n" + "\t".join(v)).encode("utf-16"),
    "python": lambda v: f"# set\nq = np.array([{', '.join(v)}])  # end\n".encode(),
    "matlab": lambda v: f"% set\nQ = [{' '.join(v[:9])} ...\n {' '.join(v[9:])}];".encode(),
    "c": lambda v: f"/* a\n 1 2 */\nconst int q[64] = {{\n{','.join(v)}\n}}; // 3".encode(),
    "savetxt": lambda v: "".join(f"{int(x):.3e}\n" for x in v).encode(),
    "numbered": lambda v: (
        "rank;index\n" + "".join(f"{i};{x}\n" for i, x in enumerate(v))
    ).encode(),
}


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_in_every_style(tmp_path, form, style):
    (tmp_path / "f").write_bytes(STYLES[style]([str(value) for value in FORMS[form]]))
    assert info_of(tmp_path / "f", 6, 24) == INFO
    assert read(tmp_path / "f", 6, 24).warnings == []


@pytest.mark.parametrize("form", FORMS)
def test_array_files(tmp_path, form):
    np.save(tmp_path / "f.npy", FORMS[form])
    savemat(tmp_path / "f.mat", {"N": 64, "q": np.array(FORMS[form], dtype=float), "note": "text"})
    assert info_of(tmp_path / "f.npy", 6, 24) == info_of(tmp_path / "f.mat", 6, 24) == INFO


@pytest.mark.parametrize(
    "text",
    [
        "std::vector<int> info{7, 9, 10, 11,\n 12, 13, 14, 15};",
        "int info[8] = {7,\n9, 10, 11, 12, 13, 14, 15};",
        "info = 7 9 10\n11 12 13\n14 15",
        "information indices (0-based): 7 9 10 11\n12 13 14 15",
        "tensor([7, 9, 10, 11,\n 12, 13, 14, 15], dtype=torch.int32)",
        *(
            f"{title}\n7 9 10 11 12 13 14 15"
            for title in (
                "Polar code (N,K) = (16,8)",
                "(16, 8) code",
                "16 bits",
                "Puncturing: none",
            )
        ),
    ],
)
def test_labels_lose_no_index_and_titles_add_none(tmp_path, text):
    assert info_of(saved(tmp_path, text), n=4) == [7, *range(9, 16)]


def test_doubtful_first_lines_are_not_passed_in_silence(tmp_path):
    with pytest.raises(InputError, match=r"line 1.*a title or an index"):
        read(saved(tmp_path, "7 (the weakest)\n11\n13\n14\n15"), n=4)
    assert "index 0 (0-based) carries" in read(saved(tmp_path, [0, *INFO]), n=6).warnings[0]


def test_masks_in_other_spellings(tmp_path):
    assert info_of(saved(tmp_path, "".join(map(str, MASK)))) == INFO
    assert info_of(saved(tmp_path, json.dumps(MASK.astype(bool).tolist()))) == INFO
    assert info_of(saved(tmp_path, MASK[::-1]), descending=True) == INFO


@pytest.mark.parametrize(
    ("name", "skip", "best_first", "base"),
    [
        ("FB_N128_K64.txt", 3, True, 0),
        ("N128_awgn_s0.750.pc", 3, True, 0),
        ("N1024_awgn_s0.794.pc", 3, True, 0),
        ("N4096_awgn_s0.692.pc", 3, True, 0),
        ("aff3ct_N_1024.pc", 3, True, 0),
        ("jiefang_32.txt", 0, True, 1),
        ("reliability_128.txt", 0, False, 0),
    ],
)
def test_other_projects_orders(name, skip, best_first, base):
    path = data_file(f"frozen/{name}")
    order = [int(word) - base for word in path.read_text().split()[skip:]]
    assert read(path).order.tolist() == order[:: 1 if best_first else -1]


def test_other_projects_other_files():
    standard = read(data_file("frozen/aff3ct_N_1024.pc")).order
    assert (
        read(data_file("frozen/sionna_polar_5G.csv"), n=7).order == standard[standard < 128]
    ).all()
    mask, matlab = data_file("frozen/frozen_n_1024_k_512.txt"), data_file("frozen/indices_256.mat")
    assert info_of(mask) == np.flatnonzero(np.loadtxt(mask)).tolist()
    assert (read(matlab).order == loadmat(matlab)["ind"].ravel() - 1).all()


def test_a_bit_reversed_set_is_noticed_and_can_be_turned(tmp_path):
    path = saved(tmp_path, MASK[bit_reversal(6)])
    assert "looks bit-reversed" in read(path).warnings[0]
    assert info_of(path, bit_reversed=True) == INFO
    assert read(path, bit_reversed=True).warnings == []


def test_ambiguity_stops_and_names_the_flag(tmp_path):
    mask = np.random.default_rng(0).integers(0, 2, 64)
    with pytest.raises(InputError, match="--frozen-as"):
        read(saved(tmp_path, mask))
    assert info_of(saved(tmp_path, mask), form="frozen-mask") == np.flatnonzero(1 - mask).tolist()
    with pytest.raises(InputError, match="--frozen-base"):
        read(saved(tmp_path, [9, 22, 40]), n=6, form="info-list")
    with pytest.raises(InputError, match="give --n"):
        read(saved(tmp_path, FROZEN))
    savemat(tmp_path / "f.mat", {"a": ORDER, "b": MASK})
    with pytest.raises(InputError, match="--frozen-variable"):
        read(tmp_path / "f.mat")
    assert info_of(tmp_path / "f.mat", variable="b") == INFO


PC = " ".join(map(str, ORDER))


@pytest.mark.parametrize("n", [None, 6])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([*ORDER[:9], ORDER[2], *ORDER[10:]], "line 10.*duplicate index 61.*line 3"),
        ([*ORDER[:9], 99, *ORDER[10:]], "line 10.*99 is out of range"),
        ([*ORDER[:9], -1, *ORDER[10:]], "line 10.*out of range"),
        ([*ORDER[:9], 2.5, *ORDER[10:]], "line 10.*not a whole number"),
        ([*ORDER[:9], "5x", *ORDER[10:]], "line 10.*not a number"),
        ([*ORDER[:9], *ORDER[10:]], "line 63.*wrong length"),
        (ORDER[:-1], "line 63.*wrong length"),
        (MASK[:-1], "line 63.*wrong length"),
        ([*MASK[:-1], 2], "line 64.*0 and 1"),
        (f"awgn\n0.8\n{PC}", "line 1: a .pc file's first line"),
        (f"awgn\n*\n{PC}", "line 1: a .pc file's first line"),
        (f"0\n0\n{PC}", "line 1: a .pc file's first line"),
        (f"128\nawgn\n0.8\n{PC}", "line 4: wrong length"),
        ('{"n": 6, "info": [1, 1]}', "duplicate"),
        ('{"n": 6, "info": [64]}', "out of range"),
        ('{"n": 6', "damaged JSON"),
        ("just words", "no indices"),
    ],
)
def test_errors_name_the_line_and_the_cause(tmp_path, content, message, n):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content), n=n, k=24)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Trap(tmp_path / "sprung")]), allow_pickle=True)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    for name in ("a.npy", "b.npy"):
        with pytest.raises(InputError):
            read(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "f").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path / "f")


@pytest.mark.parametrize("suffix", [".json", ".pc", ".npy", ".mat", ".csv", ".mem", ".coe"])
@pytest.mark.parametrize(("n", "k"), [(1, 1), (1, 2), (2, 1), (2, 3), (3, 8), (7, 50)])
def test_exports_round_trip(tmp_path, suffix, n, k):
    construction = construct(n, k=k, channel="bsc:0.01")
    export(construction, tmp_path / f"code{suffix}")
    given = k if suffix == ".pc" else None
    assert info_of(tmp_path / f"code{suffix}", k=given) == construction.code.info.tolist()


@pytest.mark.parametrize("name", ["code.json", "code.csv"])
def test_format_1_exports_open(name):
    """The stored files are as released. Never regenerate them."""
    assert info_of(Path(__file__).parent / "format1" / name) == [3, 5, 6, 7]


@needs("cc")
def test_the_c_header_compiles(tmp_path):
    export(construct(3, k=4), tmp_path / "code.h")
    (tmp_path / "main.c").write_text(
        '#include "code.h"\nint main(void) { return polar_8_4_info[1]; }'
    )
    run("cc", "-Wall", "-Werror", "main.c", cwd=tmp_path)
    run(tmp_path / "a.out", status=5)
