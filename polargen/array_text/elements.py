"""An array that is given an element at a time, each with its address."""

from dataclasses import dataclass, field, replace

from ..errors import InputError
from .addresses import Addresses
from .arrays import Array
from .assembly import assemble
from .cursor import Literal
from .declarations import Declaration
from .tokens import Tokens

FEWEST_ELEMENTS = 4


@dataclass
class Elements:
    tokens: Tokens
    declared: Declaration
    places: list[int] = field(default_factory=list)  # The values' tokens.
    addresses: list[int | float] = field(default_factory=list)

    def add(self, address: int | float, place: int) -> None:
        self.addresses.append(address)
        self.places.append(place)

    def array(self, default: int | None = None) -> Array | None:
        """None if they are too few or too alike, as in resetting some registers.

        `default` is the token of the value that other addresses have.
        """
        tokens, name = self.tokens, self.declared.name
        places = self.places + ([] if default is None else [default])
        numerals = [tokens.numerals[place] for place in places]
        if len(self.addresses) < FEWEST_ELEMENTS:
            return None
        if len({numeral.value for numeral in numerals}) < 2:
            is_a_run = max(self.addresses) - min(self.addresses) < len(self.addresses)
            why = f"only some elements of {name} are set here, and nothing is evaluated"
            return None if is_a_run else self.damaged(f"line {tokens.line(places[0])}: {why}")
        literal = Literal(numerals, places, opener="[")
        literal.default = None if default is None else len(self.places)
        literal.addresses = Addresses(lambda position: tokens.line(places[position]))
        try:
            for position, address in enumerate(self.addresses):
                literal.addresses.put(address if isinstance(address, int) else -1, position)
            return assemble(literal, replace(self.declared, descending=False), tokens)
        except InputError as error:
            return self.damaged(str(error))

    def damaged(self, why: str) -> Array:
        line = self.tokens.line(self.places[0])
        return Array.damaged(self.declared.name, len(self.places), line, InputError(why))
