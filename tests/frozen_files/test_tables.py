"""Tables, and values for each index."""

import numpy as np
import pytest

from polargen import InputError
from tests.frozen_files.reading import (
    FROZEN,
    INFO,
    MASK,
    ORDER,
    erasure_z,
    info_of,
    joined,
    read,
    saved,
)
from tests.helpers import data_file

Z = erasure_z(5, 0.3)
RANKS = np.argsort(ORDER).tolist()
WORDS = ["info" if bit else "frozen" for bit in MASK]
ROWS = range(32)


def table(*columns, heading="", separator=",", rows=None):
    lines = [joined(row, separator) for row in zip(*columns, strict=True)]
    lines = lines if rows is None else [lines[row] for row in rows]
    return "\n".join([heading] * bool(heading) + lines) + "\n"


def folded(order, height, separator="\t"):
    pairs = [f"{rank}{separator}{index}" for rank, index in enumerate(order)]
    return "".join(separator.join(pairs[row::height]) + "\n" for row in range(height))


SHUFFLED = np.random.default_rng(1).permutation(32)
ORDERS = {
    "upside down": table(ROWS, ORDER, rows=ROWS[::-1]),
    "index first": table(ORDER, ROWS, heading="Q W", separator=" "),
    "by index": table(ROWS, RANKS, heading="index;rank", separator=";"),
    "shuffled": table(ROWS, ORDER, heading="rank,index", rows=SHUFFLED),
    "shuffled by pandas": table(
        ROWS, SHUFFLED, np.take(ORDER, SHUFFLED), heading=",rank,index"
    ),
    "on its side": f"{joined(ROWS, ' ')}\n{joined(ORDER, ' ')}",
    "on its side, labelled": f"rank,{joined(ROWS, ',')}\nindex,{joined(ORDER, ',')}",
    "with Z": table(ROWS, ORDER, np.sort(Z)[::-1]),
    "with a named column": table(ROWS, ORDER, SHUFFLED % 5, heading="rank,index,weight"),
    "remarks with numbers": table(ROWS, ORDER, ["see note 2", '"5G, v15"', "", "n/a"] * 8),
    "quoted remarks that start with one": table(ROWS, ORDER, ['"2 bits set"'] * 32),
    "a remark on the first row": table(ROWS, ORDER, ["the worst", *[""] * 31], separator=" "),
    "remarks first": table(["bit"] * 32, ROWS, ORDER, separator=" "),
    "colons": table(ROWS, ORDER, separator=": "),
    "arrows": table(ROWS, ORDER, separator=" -> "),
    "Markdown": "| rank | index |\n|---|--:|\n" + table(*[[""] * 32], ROWS, ORDER, separator="| "),
    "LaTeX": table(ROWS, [f"{index} \\\\" for index in ORDER], separator=" & "),
    "printed by pandas": table(ROWS, ORDER, heading="    0", separator="  ") + "\ndtype: int64",
    "pandas' column numbers": table(ROWS, ORDER, heading="0,1"),
    "empty columns": table([""] * 32, ROWS, [""] * 32, ORDER, [""] * 32, heading=",rank,,index,"),
    "quoted": table(*([f'"{x}"' for x in column] for column in (ROWS, ORDER))),
    "folded": folded(ORDER, 8),
    "folded unevenly": folded(ORDER, 12, " "),
    "folded, on two pages": "W Q W Q\n" + folded(ORDER, 16, " ").replace("\n8 ", "\nW Q W Q\n8 "),
    "folded, with row numbers": table(range(8), folded(ORDER, 8, ",").split()),
    "with addresses": table([0, 8, 16, 24], [joined(row, " ") for row in np.reshape(ORDER, (4, 8))],
                            separator=": "),
    "wrapped by pandas": table(range(8), *np.reshape(ORDER, (8, 4)).T, heading=",0,1,2,3"),
    "after its length": joined([32, *ORDER], "\n"),
    "Z": joined(Z, "\n"),
    "Z with decimal commas": table(ROWS, Z, separator=";").replace(".", ","),
    "one column of them": joined(Z, "\n", "{:.9f}").replace(".", ","),
    "Z from the worst down": table(ORDER, Z[ORDER].round(12), heading="index,Z"),
    "logarithms": joined(np.log(Z), " "),
    "capacities": f"I = {(1 - Z).tolist()}",
    "counts": joined(np.rint(Z * 1e5).astype(int), " \n"),
    "counts and frames": table(ROWS, np.rint(Z * 1e5), [10**5] * 32, heading="i,errors,frames"),
    "one row of pandas": f",{joined(ROWS, ',')}\n0,{joined(ORDER, ',')}",
    "two kinds of value": table(ROWS, Z, Z / 2, heading="index,Z,Pe"),
}  # fmt: skip
SETS = {
    "words": table(ROWS, WORDS, separator=" "),
    "words first": table(WORDS, ROWS),
    "words alone": joined(WORDS, "\n"),
    "letters": joined((word[0].upper() for word in WORDS), " "),
    "words by rank": table(ROWS, ORDER, np.take(WORDS, ORDER), heading="rank,index,type"),
    "words and Z": table(ROWS, Z, [word.title() for word in WORDS], heading="i,Z,type"),
    "a mask and Z": table(ROWS, MASK, Z, heading="index,used,Z"),
    "yes and no": table(ROWS, ["no" if bit else "yes" for bit in MASK], heading="index,frozen"),
    "words on their side": f"index,{joined(ROWS, ',')}\ntype,{joined(WORDS, ',')}",
    "true and false": joined(["frozen", *(not bit for bit in MASK)], "\n"),
    "a column of zeros": table(ROWS, MASK, [0] * 32, heading="index,used,value"),
    "a mask beside weights": table(ROWS, map(int.bit_count, ROWS), MASK, heading="i,weight,info"),
    "a mask beside digits": table(ROWS, map("{:05b}".format, ROWS), MASK, heading="i,binary,info"),
    "a list by pandas": table(range(12), INFO, heading=",0"),
    "frozen indices under N": joined(["N = 32", *FROZEN], "\n"),
    "only information": table(INFO, ["info"] * 12),
    "a numbered list": table(range(1, 13), INFO, separator=". "),
    "a list with remarks": table(INFO, ["weak", "ok", ""] * 4, heading="index,note"),
    "a list with Z": table(INFO, Z[INFO], heading="index,Z"),
    "bullets": joined(INFO, "\n", "- {}"),
    "after its size": f"32 12\n{joined(MASK, ' ')}",
    "with a footer": joined(INFO, "\n") + "\nEnd of the list",
}


@pytest.mark.parametrize("name", ORDERS)
def test_orders(tmp_path, name):
    file = read(saved(tmp_path, ORDERS[name]), k=12)
    assert (file.n, sorted(file.order[:12]), file.warnings) == (5, INFO, [])


@pytest.mark.parametrize("name", SETS)
def test_sets(tmp_path, name):
    file = read(saved(tmp_path, SETS[name]))
    assert (file.n, file.order.tolist(), file.warnings) == (5, INFO, [])


@pytest.mark.parametrize(
    ("remark", "encoding"), [("слабый бит", "cp1251"), ("信息", "gbk"), ("élevé", "cp1252")]
)
def test_remarks_in_any_code_page(tmp_path, remark, encoding):
    (tmp_path / "t.csv").write_text(table(ROWS, ORDER, [remark] * 32), encoding=encoding)
    assert info_of(tmp_path / "t.csv", k=12) == INFO


HALVES = {"frozen": sorted(ORDER[:16]), "info": sorted(ORDER[16:])}


@pytest.mark.parametrize(
    "text",
    [
        joined((f"{name}: {joined(half, ' ')}" for name, half in HALVES.items()), "\n"),
        joined((f"{name} bits: {joined(half, ' ')}" for name, half in HALVES.items()), "\n"),
        joined((f"{name},{joined(half, ',')}" for name, half in HALVES.items()), "\n"),
        table(range(16), ORDER[:15:-1], Z[ORDER[:15:-1]], heading=",channel,Z"),
        table(*HALVES.values(), heading="frozen,info"),
        table(range(16), HALVES["info"], Z[HALVES["info"]], heading="no,index,z"),
    ],
    ids=range(6),
)
def test_lists_at_rate_one_half(tmp_path, text):
    assert info_of(saved(tmp_path, text)) == HALVES["info"]


@pytest.mark.parametrize("n", range(3, 8))
@pytest.mark.parametrize("title", ["", "My code\n", "Polar code, sorted\n"])
def test_wrapping_a_list_changes_nothing(tmp_path, n, title):
    """A short one may count here and there by chance, like a table's row numbers."""
    order, k = np.argsort(-erasure_z(n, 0.5), kind="stable"), 3 << n - 3
    info = sorted(order[-k:])
    mask = np.isin(range(1 << n), info).astype(int)
    for values in (order, order[::-1] + 1, np.argsort(order), info, sorted(order[:-k]), mask):
        expected = info_of(saved(tmp_path, values), n, k)
        for width in (2, 3, 4, 5, 8, 10):
            rows = (joined(values[at : at + width], ",") for at in range(0, len(values), width))
            text = title + joined(rows, "\n")
            assert info_of(saved(tmp_path, text), n, k) == expected == info, text


def test_the_5g_table_as_the_standard_prints_it(tmp_path):
    order = [int(row.split(";")[1]) for row in data_file("frozen/sionna_polar_5G.csv").open()]
    titles = "Table 5.3.1.2-1: Polar sequence and its corresponding reliability\n"
    path = saved(tmp_path, titles + "\t".join(["W(Q)\tQ"] * 8) + "\n" + folded(order, 128))
    assert read(path).order.tolist() == order[::-1]


def spoilt(values, position, token):
    return [*values[:position], token, *values[position + 1 :]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(ROWS, spoilt(ORDER, 9, "g"), ["ok"] * 32), "line 10: 'g' is not a number"),
        (table(ROWS, spoilt(ORDER, 9, ""), ["ok"] * 32), "line 10: a number is missing"),
        (table(ROWS, spoilt(ORDER, 9, "")), "line 10: .* 2 numbers, but this one has 1"),
        (table(ROWS, spoilt(WORDS, 9, "crc")), "line 10: 'crc' is not a number"),
        (table(ROWS, spoilt(WORDS, 9, 1)), "line 10: column 2 mixes numbers"),
        (table(ROWS, ["A", "B"] * 16), "'A' is not a number, nor the word frozen or info"),
        (table(ROWS, ORDER, rows=[*range(9), *range(10, 32)]), "line 10: row 10 follows row 8"),
        (table(range(5, 17), INFO), "could be an index or a row's number"),
        (table(ROWS, ORDER, SHUFFLED % 5), "cannot tell what column 3 holds"),
        (table(ROWS, ORDER, ORDER[::-1][1:] + ORDER[-1:]), "column 3"),
        (table(ROWS, ["NaN"] * 32, heading="rank,index"), "'index' is empty"),
        (table(ROWS, ORDER, spoilt(["ok"] * 32, 3, "7")), "line 4: '7' is one number more"),
        ("0: " + joined(INFO, " "), "'0:' is not a number"),
        (joined(spoilt(INFO, 3, ""), ","), "line 1: a number is missing"),
        (joined(spoilt(INFO, 3, "2 2"), "\n"), "line 4: '2 2' could be one index or two"),
        (joined(spoilt(INFO, 3, "..."), "\n"), "line 4: '...' is not a number"),
        (joined(spoilt(INFO, 0, "l4"), "\n"), "line 1: 'l4' could be a title or an index"),
        (joined(spoilt(INFO, 0, "l4"), " "), "line 1: 'l4' could be a title or an index"),
        (joined(spoilt(INFO, 0, "info: 14"), "\n"), "could be a title or an index"),
        (joined(spoilt(INFO, 0, "Information bits: 14"), "\n"), "could be a title or an index"),
        ("row,1,2,3,4\nq,1,2,3,", "line 2: a number is missing"),
        (joined([*INFO, "total 12"], "\n"), "line 13: 'total' is not a number"),
        (joined(np.sort(Z), "\n"), "its values are sorted"),
        (joined(Z[SHUFFLED], "\n"), "--frozen-as values-best-low"),
        (joined(Z[1:], "\n"), "line 31.*wrong length"),
        (joined(spoilt(MASK, 3, 0.5), "\n"), "line 4.*0.5 is not a whole number"),
        (
            table(spoilt(ROWS, 0, "about 0"), Z, heading="index,Z"),
            "wrong length.*line 2 was not read as data: 'about 0,0.9",
        ),
        ("Set 5 of the paper\nis not here", "no indices .line 1 was not read as data"),
    ],
    ids=range(28),
)
def test_what_is_not_understood_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text), k=12 if "title" not in message else None)


def test_a_mistyped_first_row_does_not_shift_the_base(tmp_path):
    text = table(spoilt(range(28), 0, "1O"), [*range(27), 28], ["see 2"] * 28)
    with pytest.raises(InputError, match=r"line 1: '1O.* could be a title or an index"):
        read(saved(tmp_path, text), n=5)


def test_a_column_can_be_named(tmp_path):
    other = np.argsort(-erasure_z(5, 0.9))
    path = saved(tmp_path, table(ROWS, ORDER, other, heading="rank,AWGN,BEC"))
    with pytest.raises(InputError, match=r"column 2 \(AWGN\), column 3 \(BEC\).*--frozen-variable"):
        read(path)
    assert read(path, variable="awgn").order.tolist() == ORDER[::-1]
    assert read(path, variable="3").order.tolist() == other[::-1].tolist()


def test_a_column_that_is_passed_over_is_reported(tmp_path):
    notes = read(saved(tmp_path, ORDERS["with a named column"])).notes
    assert notes == ["Took column 3 (weight) for a remark."]


def test_counts_with_ties(tmp_path):
    z = erasure_z(10, 0.5)
    counts = np.random.default_rng(0).binomial(1000, z / 2)
    path = saved(tmp_path, counts)
    assert counts[info_of(path, k=512)].max() <= np.sort(counts)[511]
    # Most of the best 256 have no errors, so the file cannot rank them.
    assert "have the value at which K = 128 cuts" in read(path, k=128).warnings[0]
    assert z[info_of(path, k=128)].sum() < 1e-3 * z[np.flatnonzero(counts == 0)[-128:]].sum()


def test_a_mask_of_a_million_lines(tmp_path):
    mask = [int(index.bit_count() > 10) for index in range(1 << 20)]
    assert info_of(saved(tmp_path, mask)) == np.flatnonzero(mask).tolist()
    mask[700_000] = "1e"
    with pytest.raises(InputError, match="line 700001: '1e' is not a number"):
        info_of(saved(tmp_path, mask))
