"""What `--vary` means: study keys, and the values that each takes."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation

import numpy as np

from geobio.errors import InputError
from geobio.study.load import parse_value

Vary = Mapping[str, object] | str | Iterable[str]

SETTING = "setting"  # the key whose values are named settings
MOST_POINTS = 1000
_NUMBER = r"\s*([-+]?[\d.]+(?:[eE][-+]?\d{1,3})?)\s*"
_FORMS = "Write KEY=A,B,C or KEY=FROM:TO:STEP, or name settings as setting=S1,S2."


def values_by_key(vary: Vary) -> dict[str, list[object]]:
    """From `{key: values}`, or from texts such as "key=1,2,3", "key=0:1:0.25" and "S1,S2"."""
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        pairs = [_split(str(text)) for text in ([vary] if isinstance(vary, str) else vary)]
    chosen: dict[str, list[object]] = {}
    faults = []
    for key, given in pairs:
        key = SETTING if key == "settings" else key
        try:
            if key in chosen:
                raise ValueError("it is varied twice. Give all its values at once.")
            chosen[key] = _values(key, given)
        except ValueError as fault:
            faults.append(f"--vary {key}: {fault}")
        except InputError as error:
            faults.extend(f"--vary {key}: {fault}" for fault in error.faults)
    if faults:
        raise InputError(*faults)
    if (count := math.prod(len(values) for values in chosen.values())) > MOST_POINTS:
        raise InputError(f"--vary: these values make {count:,} combinations; the limit is {MOST_POINTS:,}.")
    return chosen


def _split(text: str) -> tuple[str, str]:
    key, equals, values = text.partition("=")
    if equals:
        return key.strip(), values
    if re.fullmatch(r"[a-z_]+(\.\w+)+", key.strip()):  # a study key, whose values were forgotten
        return key.strip(), ""
    return SETTING, text


def _values(key: str, given: object) -> list[object]:
    values: list[object] = []
    if isinstance(given, str):
        for part in _parts(given):
            if key == SETTING:
                values.append(part)
            elif re.match(_NUMBER + ":", part):
                values += _steps(part)
            else:
                values.append(parse_value(part))
            _check_count(len(values))
    elif isinstance(given, Iterable) and not isinstance(given, Mapping):
        for value in given:
            values.append(value.item() if isinstance(value, np.generic) else value)
            _check_count(len(values))
    else:
        values = [given]
    if not values:
        raise ValueError(f"no values. {_FORMS}")
    return [value for position, value in enumerate(values) if value not in values[:position]]


def _parts(text: str) -> list[str]:
    """Split at commas, but not inside brackets or quotes: a value may be a list."""
    parts, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text, flags=re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts if part.strip()]


def _steps(text: str) -> list[object]:
    """FROM:TO:STEP in exact decimals, so that 2.6:3:0.02 holds 2.62 and ends at 3."""
    match = re.fullmatch(":".join([_NUMBER] * 3), text)
    try:
        first, last, step = (Decimal(number) for number in (match.groups() if match else ("", "", "")))
    except InvalidOperation:
        raise ValueError(f"{text!r} is not FROM:TO:STEP, three numbers such as 100:300:50.") from None
    if step == 0 or (last - first) / step < 0:
        raise ValueError(f"steps of {step} never lead from {first} to {last}.")
    count = int((last - first) / step) + 1
    _check_count(count)
    whole = first == first.to_integral_value() and step == step.to_integral_value() and abs(last) + abs(first) < 2**53
    return [(int if whole else float)(first + position * step) for position in range(count)]


def _check_count(count: int) -> None:
    if count > MOST_POINTS:
        raise ValueError(f"more than {MOST_POINTS:,} values, which is the limit. Take larger steps.")
