"""The cores, as Amaranth components. Those named here are public; the rest is not.

A *beat* is what a port carries in a clock, and a *word* is what a datapath does. A node of the
code's tree at *level* l has 2^l LLRs, one in each *lane* of its words.
"""

from .decoder import Decoder
from .encoder import Encoder
from .helper_data.decoder import HelperDataDecoder
from .helper_data.encoder import HelperDataEncoder
from .multicode.decoder import MulticodeDecoder
from .multicode.encoder import MulticodeEncoder
from .nr.decoder import NrDecoder
from .nr.encoder import NrEncoder
from .retries.decoder import RetryingDecoder
from .soc.soc import Soc

__all__ = [
    "Decoder",
    "Encoder",
    "HelperDataDecoder",
    "HelperDataEncoder",
    "MulticodeDecoder",
    "MulticodeEncoder",
    "NrDecoder",
    "NrEncoder",
    "RetryingDecoder",
    "Soc",
]
