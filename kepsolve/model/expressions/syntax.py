"""The grammar of an expression, from the loosest operator to the tightest::

or        and {"or" and}
and       not {"and" not}
not       "not" not | compared
compared  sum {("==" | "!=" | "<" | "<=" | ">" | ">=") sum} | sum ["not"] "in" "[" or {"," or} "]"
sum       product {("+" | "-") product}
product   signed {("*" | "/") signed}
signed    ("+" | "-") signed | number ["%"] | text | name | name "(" or {"," or} ")" | "(" or ")"
"""

import re
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from kepsolve.support.text import counted, nearest, show

MAX_LENGTH = 2_000
MAX_NESTING = 20

FUNCTIONS = {
    "min": (2, MAX_LENGTH),
    "max": (2, MAX_LENGTH),
    "abs": (1, 1),
    "round": (1, 2),
    "days": (2, 2),
    "default": (2, 2),
    "own": (1, 1),
}
"""The fewest and the most arguments of each."""
KEYWORDS = ("and", "or", "not", "in", "true", "false")
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)%?)
      | (?P<name>[^\W\d]\w*(?:\.\w+)?)
      | (?P<text>'[^']*'|"[^"]*")
      | (?P<symbol>[=!<>]=|[-+*/<>()\[\],])""",
    re.VERBOSE,
)
_HINTS = {
    "=": "to compare, write ==",
    "&": "write and",
    "|": "write or",
    "!": "write not, or !=",
    "≤": "write <=",
    "≥": "write >=",
    **dict.fromkeys("'\"", "the quote is not closed"),
    **dict.fromkeys("‘’“”", "write a straight quote, as in 'O'"),
}


class ExpressionError(Exception):
    """``place`` counts characters from 0. ``cause`` continues a sentence that starts with the rule's key."""

    def __init__(self, place: int, cause: str) -> None:
        super().__init__(place, cause)
        self.place, self.cause = place, cause


class Token(NamedTuple):
    kind: str
    text: str
    place: int


class Node(NamedTuple):
    """A ``call`` applies the function or operator ``text`` to its parts. A ``row`` joins them with
    ``operators`` of one precedence, and is flat so that only nesting makes a tree deep.
    """

    kind: Literal["number", "text", "name", "call", "row"]
    text: str
    place: int
    parts: tuple["Node", ...] = ()
    operators: tuple[Token, ...] = ()

    def names(self) -> Iterator[str]:
        if self.kind == "name":
            yield self.text
        for part in self.parts:
            yield from part.names()


def _tokens(text: str) -> Iterator[Token]:
    place = 0
    while place < len(text):
        if text[place].isspace():
            place += 1
        elif found := _TOKEN.match(text, place):
            if found[0].casefold() in KEYWORDS:
                yield Token("symbol", found[0].casefold(), place)
            else:
                yield Token(str(found.lastgroup), found[0], place)
            place = found.end()
        else:
            hint = _HINTS.get(text[place], "an expression has no such sign")
            raise ExpressionError(place, f"has {show(text[place])}: {hint}")
    yield Token("end", "", len(text))


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens, self._depth = _tokens(text), 0
        self._next = next(self._tokens)

    def whole(self) -> Node:
        tree = self._or()
        if self._next.kind != "end":
            raise self._unexpected("an operator or the end")
        return tree

    def _advance(self) -> Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _take(self, *symbols: str) -> Token | None:
        return self._advance() if self._next.kind == "symbol" and self._next.text in symbols else None

    def _expect(self, symbol: str) -> Token:
        if token := self._take(symbol):
            return token
        raise self._unexpected(show(symbol))

    def _unexpected(self, wanted: str) -> ExpressionError:
        found = "ends" if self._next.kind == "end" else f"has {show(self._next.text)}"
        return ExpressionError(self._next.place, f"{found} where {wanted} should be")

    def _nested(self, read: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise ExpressionError(self._next.place, f"is nested deeper than the limit of {MAX_NESTING}")
        node = read()
        self._depth -= 1
        return node

    def _row(self, read: Callable[[], Node], *symbols: str, first: Node | None = None) -> Node:
        parts, operators = [first or read()], []
        while operator := self._take(*symbols):
            operators.append(operator)
            parts.append(read())
        return Node("row", "", parts[0].place, tuple(parts), tuple(operators)) if operators else parts[0]

    def _list(self, closing: str) -> tuple[Node, ...]:
        parts = [self._nested(self._or)]
        while self._take(",") and self._next.text != closing:
            parts.append(self._nested(self._or))
        self._expect(closing)
        return tuple(parts)

    def _or(self) -> Node:
        return self._row(lambda: self._row(self._not, "and"), "or")

    def _not(self) -> Node:
        if token := self._take("not"):
            return Node("call", "not", token.place, (self._nested(self._not),))
        left = self._sum()
        if not (token := self._take("not", "in")):
            return self._row(self._sum, *COMPARISONS, first=left)
        if token.text == "not":
            self._expect("in")
        self._expect("[")
        member = Node("call", "in", left.place, (left, *self._list("]")))
        return Node("call", "not", left.place, (member,)) if token.text == "not" else member

    def _sum(self) -> Node:
        return self._row(lambda: self._row(self._signed, "*", "/"), "+", "-")

    def _signed(self) -> Node:
        if token := self._take("+", "-"):
            zero = Node("number", "0", token.place)
            return Node("row", "", token.place, (zero, self._nested(self._signed)), (token,))
        if token := self._take("true", "false"):
            return Node("number", str(int(token.text == "true")), token.place)
        if self._take("("):
            inner = self._nested(self._or)
            self._expect(")")
            return inner
        if self._next.kind not in ("number", "text", "name"):
            raise self._unexpected("a number, a name or text in quotes")
        token = self._advance()
        if token.kind == "number":
            return Node("number", token.text, token.place)
        if token.kind == "text":
            return Node("text", token.text[1:-1], token.place)
        return self._call(token) if self._take("(") else Node("name", token.text, token.place)

    def _call(self, token: Token) -> Node:
        name = token.text.casefold()
        if name not in FUNCTIONS:
            cause = f"calls {show(token.text)}, which is no function. {nearest(name, FUNCTIONS)}"
            raise ExpressionError(token.place, cause)
        parts, (fewest, most) = self._list(")"), FUNCTIONS[name]
        if not fewest <= len(parts) <= most:
            wanted = f"at least {fewest}" if len(parts) < fewest else f"at most {most}"
            cause = f"gives {name} {counted(len(parts), 'argument')}, and it takes {wanted}"
            raise ExpressionError(token.place, cause)
        if name == "own" and parts[0].kind != "name":
            raise ExpressionError(parts[0].place, "must give own the name of a column, as in own(score)")
        return Node("call", name, token.place, parts)


def parse(text: str) -> Node:
    """Raises an ExpressionError if the text is no expression, or is past a limit."""
    if len(text) > MAX_LENGTH:
        cause = f"is longer than the limit of {MAX_LENGTH:,} characters: name its parts under [columns]"
        raise ExpressionError(MAX_LENGTH, cause)
    return _Parser(text).whole()
