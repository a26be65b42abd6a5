from polargen.report.tables import curve_csv, curve_table

POINT = {
    "channel": {"family": "bsc", "parameter": 0.05},
    "frames": 2000,
    "block_errors": 3,
    "bit_errors": 7,
    "fer": 0.0015,
    "ber": 0.00035,
    "confidence_interval": [0.00030949, 0.0043701],
    "decoder_lower_bound": None,
    "decoder_bound": None,
    "consistent": True,
    "esn0_db": None,
}
CURVE = {"engine": "model", "method": "plain", "points": [POINT]}


def test_a_table_rounds_an_interval_outward_and_marks_a_broken_bound():
    broken = POINT | {"decoder_lower_bound": 1e-6, "decoder_bound": 1e-5, "consistent": False}
    headings = ["Channel", "95% interval", "Bounds"]
    assert curve_table({"points": [POINT, broken]}, headings, lambda point: 0.5) == [
        headings,
        ["BSC(0.05)", "3.09e-04 to 4.38e-03", "none proven"],
        ["BSC(0.05)", "3.09e-04 to 4.38e-03", "1.00e-06 to 1.00e-05 BROKEN"],
    ]


def test_a_csv_file_leaves_a_missing_bound_empty():
    assert curve_csv(CURVE, ["decoder_bound"]).splitlines() == [
        "engine,family,parameter,frames,block_errors,bit_errors,fer,ber,fer_low,fer_high,"
        "decoder_bound",
        "model,bsc,0.05,2000,3,7,0.0015,0.00035,0.00030949,0.0043701,",
    ]
