"""What the stored files record. They were made by running these functions on the release."""

import hashlib
import re

import numpy as np


def decisions_digest(model):
    """Of its codewords and decisions, on inputs with many ties and with saturating ones."""
    code = model.code
    noise = np.frombuffer(hashlib.shake_128(b"pin").digest(48 * code.length), np.int8)
    llrs = noise.reshape(48, -1) >> np.repeat([6, 5, 3, 0], 12)[:, None]
    outputs = model.decode(llrs), code.encode(llrs[:, : code.k] & 1)
    return hashlib.sha256(b"".join(bits.tobytes() for bits in outputs)).hexdigest()[:16]


def flags_of(command):
    """Each flag, with its choices and its default."""
    for option in command.params:
        default = option.default if isinstance(option.default, str | int | float) else None
        for flag in [*option.opts, *option.secondary_opts]:
            yield [flag, list(getattr(option.type, "choices", ())), default or None]


def ports_in(verilog):
    top = verilog.partition("endmodule")[0]
    return [" ".join(port.split()) for port in re.findall(r"(?:in|out)put +wire [^,\n]+", top)]
