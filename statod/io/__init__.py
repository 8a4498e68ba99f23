"""Case files and the file formats of tracking data."""

from statod.io.formats import read_tracking
from statod.io.icgem import read_gravity
from statod.io.sinex import read_sinex
from statod.io.tracking import Tracking
from statod.io.writers import write_csv, write_oem, write_table, write_tdm

__all__ = [
    "Tracking",
    "read_gravity",
    "read_sinex",
    "read_tracking",
    "write_csv",
    "write_oem",
    "write_table",
    "write_tdm",
]
