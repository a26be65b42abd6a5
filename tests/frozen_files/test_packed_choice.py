"""Choosing among masks that are packed into words."""

import numpy as np
import pytest

from polargen import InputError
from polargen.frozen_files.reader import Hints, read_frozen_file
from tests.frozen_files.reading import (
    INFO,
    INPUTS,
    construct_json,
    erasure_z,
    info_of,
    joined,
    read,
    saved,
)

FAST = """
    31 46 47 51 53 54 55 57 58 59 60 61 62 63 75 77 78 79 83 85 86 87 89 90 91 92 93 94 95 99
    100 101 102 103 104 105 106 107 108 109 110 111 112 113 114 115 116 117 118 119 120 121 122
    123 124 125 126 127 135 139 141 142 143 147 148 149 150 151 152 153 154 155 156 157 158 159
    161 162 163 164 165 166 167 168 169 170 171 172 173 174 175 176 177 178 179 180 181 182 183
    184 185 186 187 188 189 190 191 193 194 195 196 197 198 199 200 201 202 203 204 205 206 207
    208 209 210 211 212 213 214 215 216 217 218 219 220 221 222 223 224 225 226 227 228 229 230
    231 232 233 234 235 236 237 238 239 240 241 242 243 244 245 246 247 248 249 250 251 252 253
    254 255
"""
LANGUAGES = {
    "h": ("const uint{w}_t {name}[] = {{{items}}};", "0x{{:0{digits}x}}"),
    "c": ("const uint{w}_t {name}[] = {{{items}}};", "{{}}"),
    "py": ("{name} = [{items}]", "0x{{:0{digits}x}}"),
    "sv": ("localparam bit [{w}-1:0] {name} [0:{last}] = '{{{items}}};", "{w}'h{{:x}}"),
    "vhd": ("constant {name} : rom(0 to {last}) := ({items});", 'x"{{:0{digits}x}}"'),
}


def best(n, k, erasure=0.5):
    return sorted(np.argsort(erasure_z(n, erasure), kind="stable")[:k].tolist())


def packed(name, n, info, width=8, suffix="h", step=-1):
    bits = [int(index not in info) for index in range(1 << n)]
    words = [int(joined(bits[i : i + width][::step], ""), 2) for i in range(0, 1 << n, width)]
    statement, item = LANGUAGES[suffix]
    items = joined(words, form=item.format(w=width, digits=width // 4))
    return statement.format(w=width, name=name, last=len(words) - 1, items=items) + "\n"


def test_at_the_command_line():
    found = construct_json("--frozen-file", INPUTS / "packed_choice.h", "--k", 170)
    assert found["info"] == list(map(int, FAST.split()))


@pytest.mark.parametrize("suffix", LANGUAGES)
@pytest.mark.parametrize("width", [8, 16, 32, 64])
@pytest.mark.parametrize(("name", "step"), [("frozen", -1), ("table", 1)])
def test_k_or_a_rate_chooses(tmp_path, suffix, width, name, step):
    """Two of them add up to N, so each has the other's K if its polarity is mistaken."""
    sets = {k: best(7, k) for k in (43, 64, 85)}
    text = "".join(packed(f"{name}_{k}", 7, info, width, suffix, step) for k, info in sets.items())
    path = saved(tmp_path, text, f"code.{suffix}")
    for k, info in sets.items():
        assert info_of(path, k=k) == info_of(path, n=7, k=k) == info
        assert read_frozen_file(path, None, k / 128, None, Hints()).order.tolist() == info
    with pytest.raises(InputError, match="which give different codes"):
        read(path)
    with pytest.raises(InputError, match="none fits"):
        read(path, k=50)


def test_beside_a_mask_and_a_list(tmp_path):
    mask = [int(index not in best(7, 30)) for index in range(128)]
    text = f"int frozen[] = {{{joined(mask)}}};\nint info[] = {{{joined(best(7, 50))}}};\n"
    path = saved(tmp_path, text + packed("frozen_a", 7, best(7, 70)), "code.h")
    for k in (30, 50, 70):
        assert info_of(path, k=k) == best(7, k)


@pytest.mark.parametrize("suffix", ["h", "py"])
def test_n_chooses(tmp_path, suffix):
    text = packed("frozen_a", 7, best(7, 70), 8, suffix)
    path = saved(tmp_path, text + packed("frozen_b", 8, best(8, 70), 8, suffix), f"code.{suffix}")
    for n in (7, 8):
        assert info_of(path, n=n, k=70) == best(n, 70)
    assert info_of(path, n=7) == best(7, 70)
    if suffix == "h":  # With no type, frozen_a could be 256 bits in 16-bit words.
        assert info_of(path, n=8) == best(8, 70)
    with pytest.raises(InputError, match="frozen_a, frozen_b, which give different codes"):
        read(path, k=70)


@pytest.mark.parametrize("width", [8, 32])
def test_two_with_the_same_k_are_refused(tmp_path, width):
    text = packed("a", 6, best(6, 25, 0.05), width) + packed("b", 6, best(6, 25, 0.8), width)
    with pytest.raises(InputError, match="a, b, which give different codes"):
        read(saved(tmp_path, text, "code.h"), k=25)


def test_a_damaged_one_may_be_the_one_that_was_meant(tmp_path):
    damaged = packed("frozen_b", 7, best(7, 64)).replace("0xff", "0xfg", 1)
    with pytest.raises(InputError, match="this is about frozen_b"):
        read(saved(tmp_path, packed("frozen_a", 7, best(7, 43)) + damaged, "code.h"), k=43)


def test_a_fill_pattern_is_no_rival(tmp_path):
    text = packed("table", 5, INFO, 16) + "const uint8_t fill[] = {0xff, 0xff, 0, 0};"
    assert info_of(saved(tmp_path, text, "code.h")) == INFO


def test_nor_is_a_sync_word_that_happens_to_be_a_sound_mask(tmp_path):
    text = (
        f"int tbl[] = {{{str(best(7, 40))[1:-1]}}};\nuint8_t sync[] = {{0xFF, 0x17, 0x01, 0x00}};"
    )
    path = saved(tmp_path, text, "code.h")
    assert info_of(path) == info_of(path, k=40) == best(7, 40)


def test_rows_of_words_are_not_joined_unasked(tmp_path):
    rows = "uint32_t frozen[2][2] = {{0x7fffffff, 0x0117177f}, {0x0117177f, 0x00000001}};"
    path = saved(tmp_path, rows, "code.h")
    with pytest.raises(InputError, match="one mask or several"):
        read(path)
    assert read(path, n=7).k == 64


def test_untyped_64_bit_words_are_not_counts_of_errors(tmp_path):
    words = packed("m", 9, best(9, 342), 64, "c").partition("{")[2].partition("}")[0]
    with pytest.raises(InputError, match="out of range"):
        read(saved(tmp_path, f"m = [{words}]", "code.py"), k=4)
