"""A reader's message gives its way out in the keys of a study file. Other commands take the same keys their own way."""

import re

_PAIRS = re.compile(r"\b(column|where)s? = \{ (.*?) \}")
_PAIR = re.compile(r'(?:"([^"]*)"|(\w+)) = "([^"]*)"')
_KEYS = "sheet|unit|year|crop|crs|encoding|decimal"
_ASSIGNED = re.compile(rf"\b({_KEYS}) = ")
_NAMED = re.compile(rf"\b([Ss]et (?:its )?`?)({_KEYS})\b")


def names_a_key(message: str) -> bool:
    return any(pattern.search(message) for pattern in (_PAIRS, _ASSIGNED, _NAMED))


def in_flags(message: str) -> str:
    """As `geobio read` takes it: `columns = { yield = "Value" }` becomes `--column "yield=Value"`."""

    def flags(table: re.Match[str]) -> str:
        return " ".join(f'--{table[1]} "{quoted or bare}={value}"' for quoted, bare, value in _PAIR.findall(table[2]))

    return _NAMED.sub(r"\1--\2", _ASSIGNED.sub(r"--\1 ", _PAIRS.sub(flags, message)))
