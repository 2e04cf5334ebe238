"""What the public functions accept, and the checks that they share."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from geobio.errors import InputError, suggest

Place = str | os.PathLike[str]
MODELS = ("integrated", "procurement", "investment")


def path_of(place: Place) -> Path:
    return Path(os.path.expanduser(place))  # noqa: PTH111 (an unknown user stays text)


def log_warnings(warnings: Iterable[str]) -> None:
    """They reach standard error unless the caller has set up logging otherwise."""
    for warning in warnings:
        logging.getLogger("geobio").warning("%s", warning)


def check_model(model: object) -> None:
    if model not in MODELS:
        raise InputError(f"model: there is no {model!r}. {suggest(str(model), MODELS)}")
