"""The versions of what a plan's numbers depend on."""

import platform
from functools import cache
from importlib import metadata

from geobio.version import __version__

MAKER = f"geobio {__version__}"
_LIBRARIES = ("highspy", "numpy", "scipy", "pandas", "geopandas", "shapely", "pyproj", "pyomo")


@cache
def versions() -> str:
    libraries = (f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    return ", ".join([MAKER, f"Python {platform.python_version()}", *libraries])
