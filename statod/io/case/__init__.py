"""Case files: an orbit problem and its data, described in TOML."""

from statod.io.case.loading import Case, load_case, read_case

__all__ = ["Case", "load_case", "read_case"]
