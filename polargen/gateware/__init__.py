"""The cores, as Amaranth components. `Encoder` and `Decoder` are public; the rest is not."""

from .decoder import Decoder
from .encoder import Encoder

__all__ = ["Decoder", "Encoder"]
