"""A timing diagram of a core's ports, laid out from its manifest."""

from typing import NamedTuple

from ..bundle.manifest import CoreSpec

# A level, a beat's label ("" while there is none), or None where the diagram does not say.
Cell = bool | str | None


class Diagram(NamedTuple):
    columns: int
    rows: dict[str, list[Cell]]
    shortened: list[int]
    spans: list[tuple[str, int, int]]  # A label, and the first and last columns.


def timing_diagram(core: CoreSpec, latency: int, items_in: int, items_out: int) -> Diagram:
    taken = _beats(-(-items_in // core.input_per_beat))
    given = _beats(-(-items_out // core.output_per_beat))
    # An idle clock, the input beats, the core at work, the output beats, and an idle clock.
    inputs = ["", *taken, None, *[""] * len(given), ""]
    outputs = ["", *[""] * len(taken), None, *given, ""]
    rows: dict[str, list[Cell]] = {"aclk": [None if beat is None else True for beat in inputs]}
    rows |= _stream("s_axis", inputs, taken[-1]) | _stream("m_axis", outputs, given[-1])
    if any(port.name == "m_axis_tuser" for port in core.interface.ports):
        rows["m_axis_tuser"] = [
            "check" if beat == given[-1] else False if beat else "" for beat in outputs
        ]
    if core.tag_bits:
        rows["s_axis_tid"] = ["tag" if beat == taken[0] else "" for beat in inputs]
        rows["m_axis_tid"] = [beat and "tag" for beat in outputs]
    shortened = [i for i, pair in enumerate(zip(inputs, outputs, strict=True)) if None in pair]
    for column in shortened:
        for cells in rows.values():
            cells[column] = None
    label = f"latency {latency} clocks"
    return Diagram(len(inputs), rows, shortened, [(label, 1, len(inputs) - 2)])


def _beats(count: int) -> list[str | None]:
    if count <= 4:
        return [str(beat) for beat in range(count)]
    return ["0", None, str(count - 1)]


def _stream(bus: str, beats: list[str | None], last: str | None) -> dict[str, list[Cell]]:
    return {
        f"{bus}_tvalid": [bool(beat) for beat in beats],
        f"{bus}_tready": [True if beat else None for beat in beats],
        f"{bus}_tdata": list(beats),
        f"{bus}_tlast": [beat == last for beat in beats],
    }
