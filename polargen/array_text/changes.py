"""Finding statements that change an array after its literal, such as `info.append(7)`."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..errors import InputError
from .array_literals import CONVERSION, is_a_set
from .arrays import Array, Cut, is_permutation
from .declarations import GROUP
from .tokens import Tokens

_CHANGING_METHOD = re.compile(
    r"(.+)(?:\.|->)(?:append|extend|insert|remove|pop|add|discard|update|reverse|sort|clear|erase"
    r"|push|push_back|pop_back|emplace_back|fill|set|reset|flip|resize|put|\w+_update)"
)
_CHANGING_CALL = re.compile(r"(?:\w+(?:\.|::)){0,3}(?:reverse|shuffle|swap|rotate|fill|memset)")
# These two match what `_statement` returns, such as `=@+1` for `q = q + 1`.
_HARMLESS = re.compile(
    rf"[-+]=1|=(?:@(?:\(:\))?(?:\.?')?|(?i:{CONVERSION.pattern})\(@(?:,[\w.=]+)?\))(?:[-+]1)?"
    r"|=@\.(?:astype|tolist|copy|ravel|flatten)\([\w.]*\)"
)
_CUTS_DOWN = re.compile(r"=(?:@[(\[]@|\[(\w+)for\1in@if\1)<=?(?P<limit>\w+)[)\]]")
_MEMBERS = rf"(?>(?:\.w|{GROUP})*)"
# This matches the tokens of `m =`, `m[i] +=`, `m[0], x =` and `m(1), x] =`.
_ASSIGNED = re.compile(
    rf"w(?P<index>{GROUP}{_MEMBERS})?(?P<others>(?:,\*?w{_MEMBERS}){{0,9}})"
    rf"(?(index)(?P<bracket>(?>(?:[^][();\n=m]|{GROUP}){{0,40}})\])?)[=m]"
)
_LIST_OF_TARGETS = re.compile(rf"(?<![w\])}}]){GROUP}\Z")
_MOST_LOOKED_AT = 1 << 12
_RECOMPUTED = re.compile(r"wo?m|w=(?!n[;,\n])")  # This is `N *= 2` or `N = 2^n`.
_BRANCHES = frozenset(("if", "elif", "elseif", "else", "for", "while", "switch", "match"))


def with_changes(
    tokens: Tokens,
    definitions: Mapping[int, str],
    arrays: Mapping[int, Array],
    constants: Mapping[str, float],
) -> Iterator[tuple[int, Array]]:
    """Yields each array that is changed or cut down, marked as such, with its key.

    The keys are the tokens at which values start. `definitions` has the name that gets each value.
    """
    latest: dict[str, int] = {}
    cuts: dict[int, Cut] = {}
    upcoming, depth, last_branch = sorted(definitions, reverse=True), 0, -1
    constants = dict(constants)
    for found in re.finditer(r"[()w]", tokens.kinds) if definitions else ():
        at = found.start()
        while upcoming and upcoming[-1] <= at:
            start = upcoming.pop()
            latest[definitions[start]] = start
        if found[0] != "w":
            depth = depth + 1 if found[0] == "(" else max(depth - 1, 0)
            continue
        word = tokens.texts[at][:200]
        if word in _BRANCHES and tokens.starts_a_statement(at):
            last_branch = at
        if word in constants and _RECOMPUTED.match(tokens.kinds, at):
            del constants[word]
        owner = word.replace("->", ".").rpartition(".")[0]
        names = (word, owner, word.removeprefix("self."), owner.removeprefix("self."))
        name = next(filter(latest.__contains__, names), None)
        if name is None or not (
            _is_handed_over(tokens, at, name) or _is_assigned(tokens, at, depth, definitions)
        ):
            continue
        start, statement = latest[name], _statement(tokens, at, name)
        if start not in arrays or _is_harmless(tokens.texts[at], statement, name, arrays[start]):
            continue
        line, array = tokens.line(at), arrays[start]
        if cut := _cut(statement, line, array, constants):
            if last_branch > start:
                cut = Cut(line, None)
            # Of several cuts the shortest counts, and one of unknown length may be the shortest.
            cuts[start] = min(cuts.get(start, cut), cut, key=lambda each: each.n or 0)
            yield start, replace(array, cut=cuts[start])
        else:
            del latest[name]
            change = InputError(f"line {line} changes {name}, and nothing is evaluated")
            yield start, replace(array, change=change)


def _is_handed_over(tokens: Tokens, at: int, name: str) -> bool:
    """Whether the array is given to `del`, or to a method or function known to change it."""
    texts = tokens.texts
    if texts[at] != name and _CHANGING_METHOD.fullmatch(texts[at][:200]):
        return True
    is_argument = texts[at - 1] == "(" and _CHANGING_CALL.fullmatch(texts[at - 2][:200])
    return bool(is_argument) or texts[at - 1] == "del"


def _is_assigned(tokens: Tokens, at: int, depth: int, definitions: Mapping[int, str]) -> bool:
    found = _ASSIGNED.match(tokens.kinds, at)
    if found is None or depth:  # In parentheses, `m = …` is an argument or a comparison.
        return False
    sign = found.end() - 1
    if found["bracket"]:  # `[m(1), x] = …` changes m, but `x[m[1]] = …` only reads it.
        return _LIST_OF_TARGETS.search(tokens.kinds, max(at - 40, 0), sign) is not None
    # `if (c) m[i] = 0x00` looks like a declaration of m, but one number can only be an element.
    is_defined = sign + 1 in definitions and not (found["index"] and tokens.kinds[sign + 1] == "n")
    is_listed = found["index"] and tokens.kinds[at - 1] == ","
    if (found["others"] and not is_listed) or tokens.texts[sign] in ("<=", "<-"):
        return tokens.starts_a_statement(at) and not is_defined
    is_compared = tokens.texts[sign] == "=" and tokens.file.language == "vhdl"
    return not is_defined and not is_compared


def _statement(tokens: Tokens, at: int, name: str) -> str:
    """The rest of the statement after the token, without spaces, and with @ for the name."""
    words = []
    for token in range(at + 1, min(at + 17, len(tokens.kinds))):
        if tokens.kinds[token] in ";\n":
            break
        word = tokens.texts[token][:200]
        words.append("@" + word[len(name) :] if f"{word}.".startswith(f"{name}.") else word)
    return "".join(words)


def _is_harmless(first_word: str, statement: str, name: str, array: Array) -> bool:
    """Whether it leaves the code as it is: it changes only the type or base, or sorts a set."""
    if first_word == f"{name}.sort" or re.match(r"=(?:\w+\.)?sort", statement):
        is_plain = statement == "()" or _HARMLESS.fullmatch(statement)
        return bool(is_plain and is_a_set(array.values[:_MOST_LOOKED_AT].tolist()))
    return _HARMLESS.fullmatch(statement) is not None


def _cut(statement: str, line: int, array: Array, constants: Mapping[str, float]) -> Cut | None:
    """Reads `Q = Q(Q <= N)` as a cut to length N in either base, as Q's may have changed."""
    found, count = _CUTS_DOWN.fullmatch(statement), len(array.values)
    if not found or count > _MOST_LOOKED_AT or not is_permutation(array.values):
        return None
    word = found["limit"]
    limit = float(word) if word.isascii() and word.isdigit() else constants.get(word, math.nan)
    if math.isnan(limit):
        return Cut(line, None)
    lengths = [1 << n for n in range(1, count.bit_length())]
    limit += "<=" in statement and limit + 1 in lengths and array.values.min() == 0
    if limit > count or limit in lengths:
        return Cut(line, int(min(limit, count)).bit_length() - 1)
    return None
