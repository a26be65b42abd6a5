"""The clocks that --throughput assumes: a little under those that such cores reached on ECP5.

docs/hardware.md has this table, and the measurements. An encoder is faster than its decoder.
"""

from ...decoding.interface import DecoderModel

# Longer codes spread their block RAM over the device, and wider words lengthen f and g.
_LONGEST_SHORT_N = 11
_WIDEST_QUICK_BITS = 6
_WIDEST_QUICK_STATION = 128  # Lanes times internal bits.
_LIST_MHZ = {2: 80.0, 4: 75.0, 8: 70.0}


def assumed_mhz(model: DecoderModel, arch: str) -> float:
    bits = model.schedule.internal_bits
    is_compact = model.code.n <= _LONGEST_SHORT_N and bits <= _WIDEST_QUICK_BITS
    if arch == "unrolled":
        return 110.0
    if arch == "pipelined":
        return 160.0 if is_compact and model.lanes * bits <= _WIDEST_QUICK_STATION else 125.0
    if not is_compact:
        return 70.0
    return _LIST_MHZ.get(model.list_size, 100.0 if bits <= 4 else 90.0)
