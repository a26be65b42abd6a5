import numpy as np

from polargen.bundle.framing import Framing
from polargen.ports import Field, Interface


def test_a_side_band_field_may_be_wider_than_a_byte():
    stream = Interface.of_frames(8, 8, Field("id", 12, "A tag")).stream("m_axis")
    frames = np.array([[1] * 9, [0] * 8 + [1]])
    rows = Framing(stream, items=9, per_beat=8).pack(frames, id=[0x123, 0xABC])
    assert rows.tolist() == [[255, 0, 0x23, 1], [1, 1, 0x23, 1], [0, 0, 0xBC, 10], [1, 1, 0xBC, 10]]
