"""An array that is set an element at a time, or a ROM that is written as a `case`."""

from dataclasses import dataclass, field, replace

from ..errors import InputError
from .addresses import Addresses
from .arrays import Array
from .assembly import assemble
from .cursor import Literal
from .declarations import Declaration
from .tokens import Tokens

_FEWEST = 4
_WIDEST_ADDRESS = 16


@dataclass
class Elements:
    tokens: Tokens
    declared: Declaration
    values: Literal = field(default_factory=lambda: Literal(opener="["))
    addresses: list[int] = field(default_factory=list)  # Their tokens.
    default: Literal | None = None

    def array(self) -> Array | None:
        """None if they are too few or too alike, as in resetting some registers."""
        tokens, values, default = self.tokens, self.values, self.default
        name, kinds = self.declared.name, {numeral.value for numeral in values.numerals}
        declared = self.declared if self.declared.is_part else Declaration(name)
        widths = {tokens.numerals[token].width for token in self.addresses}
        is_mask = kinds <= {0, 1} and len(widths) == 1 and 0 < max(widths) <= _WIDEST_ADDRESS
        if default and is_mask:
            declared = Declaration(name, range(1 << max(widths)))
            values.default = len(values.numerals)
            values.extend(default)
            kinds.add(default.numerals[0].value)
        if len(self.addresses) < _FEWEST or len(kinds) < 2:
            return None
        values.addresses = Addresses(lambda position: tokens.line(values.tokens[position]))
        try:
            for position, token in enumerate(self.addresses):
                address = tokens.numerals[token].value
                values.addresses.put(address if isinstance(address, int) else -1, position)
            array = assemble(values, replace(declared, descending=False), tokens)
        except InputError as error:
            return Array.damaged(name, len(self.addresses), tokens.line(values.tokens[0]), error)
        assert array is not None
        if default and not is_mask and default.numerals[0].value not in (0, *kinds):
            line = tokens.line(default.tokens[0])
            change = InputError(f"line {line}: the default could be one more value of {name}")
            return replace(array, change=change)
        return array
