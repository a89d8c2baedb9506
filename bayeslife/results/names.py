"""Parameters' names, as files, PyMC and ArviZ can hold them."""

from importlib.metadata import version

ARVIZ_1 = int(version("arviz").split(".")[0]) >= 1


def without_slash(name: str) -> str:
    """netCDF reads a slash as a path, so a division slash stands in for it."""
    return name.replace("/", "\N{DIVISION SLASH}")


def variable_name(name: str) -> str:
    """ArviZ 1 reads a slash as netCDF does."""
    return without_slash(name) if ARVIZ_1 else name
