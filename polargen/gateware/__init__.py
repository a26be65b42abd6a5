"""The cores, as Amaranth components. Those named here are public; the rest is not."""

from .decoder import Decoder
from .encoder import Encoder
from .nr.decoder import NrDecoder
from .nr.encoder import NrEncoder

__all__ = ["Decoder", "Encoder", "NrDecoder", "NrEncoder"]
