"""Downloads kept for other studies. A cache that is broken or cannot be written only costs another download."""

import hashlib
import json
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from geobio.errors import InputError
from geobio.files import cache_folder, checksum, write_text, writing


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _paths(request: str) -> tuple[Path, Path]:
    content = cache_folder() / "downloads" / hashlib.sha256(request.encode()).hexdigest()
    return content, content.with_suffix(".json")


def restore(request: str, path: Path) -> str | None:
    """Copy the answer to `request` to `path` and give its date, if it is in the cache and whole."""
    content, label = _paths(request)
    with suppress(OSError, ValueError, KeyError, TypeError):
        about = json.loads(label.read_bytes())
        if checksum(content) == about["sha256"]:
            shutil.copyfile(content, path)
            return str(about["date"])
    return None


def keep(request: str, path: Path, date: str) -> None:
    content, label = _paths(request)
    with suppress(OSError, InputError):
        label.unlink(missing_ok=True)
        content.unlink(missing_ok=True)
        with writing(content) as draft:
            shutil.copyfile(path, draft)
        write_text(label, json.dumps({"date": date, "sha256": checksum(path)}))
