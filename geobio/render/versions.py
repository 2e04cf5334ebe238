"""The versions of what a plan's numbers depend on."""

import platform
from functools import cache
from importlib import metadata

_PACKAGES = ("geobio", "highspy", "numpy", "scipy", "pandas", "geopandas", "shapely", "pyproj", "pyomo")


@cache
def version_of(package: str, unknown: str = "(version unknown)") -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return unknown


def versions() -> str:
    return ", ".join([f"Python {platform.python_version()}", *(f"{name} {version_of(name)}" for name in _PACKAGES)])
