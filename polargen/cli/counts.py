"""Counts of frames and errors, as options."""

from typing import Any

import click


class Count(click.ParamType):
    """A positive whole number, which may be written as 1e9."""

    name = "n"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        if "," in str(value):
            self.fail(f"{value!r} has a comma; write it as 1000000 or 1e6.", param, ctx)
        number = click.FLOAT.convert(value, param, ctx)
        if not (1 <= number <= 1e15 and number.is_integer()):
            self.fail(f"{value} is not a whole number from 1 to 1e15.", param, ctx)
        return int(number)
