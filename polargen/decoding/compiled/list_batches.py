"""The list decoder's part in the `model` and `rtl` engines."""

from ...support.kernels import kernel
from ..list_decoder import ListDecoder
from .link import Link, Tally, count_errors, draw_frames
from .list_tree import Tree, decode_list, narrowest_integer
from .receiver import Receiver, receive, recover


class ListBatches:
    def __init__(self, model: ListDecoder) -> None:
        self._tree = Tree.of(model.rules, narrowest_integer(model.rules))

    def decode(self, link: Link, receiver: Receiver, batch: int) -> None:
        """Send one batch, and leave its decisions in `link.decoded`."""
        _decode(link, receiver, self._tree, batch)

    def count(self, link: Link, receiver: Receiver, first: int, tallies: Tally) -> None:
        """The same for many, with no return to Python between them."""
        _count(link, receiver, self._tree, first, tallies)

    def decode_received(self, link: Link, receiver: Receiver) -> None:
        """For frames that the caller has put in `receiver.received`."""
        _decode_received(link, receiver, self._tree)


@kernel
def _decode(link: Link, receiver: Receiver, tree: Tree, batch: int) -> None:
    draw_frames(link, batch)
    receive(link, receiver)
    _decode_received(link, receiver, tree)


@kernel
def _decode_received(link: Link, receiver: Receiver, tree: Tree) -> None:
    recover(link, receiver, tree.root)
    decode_list(tree, link)


@kernel
def _count(link: Link, receiver: Receiver, tree: Tree, first: int, tallies: Tally) -> None:
    for row in range(len(tallies)):
        _decode(link, receiver, tree, first + row)
        count_errors(link, tallies[row])
