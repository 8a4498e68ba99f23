"""The stations of a case: those that it describes, and those that it takes from SINEX files."""

import math
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from statod.errors import StatodWarning, nearest
from statod.io.case.document import Document
from statod.io.case.schema import BiasesTable, StationTable
from statod.io.case.sources import Source
from statod.io.sinex import Sinex, read_sinex
from statod.linalg.arrays import Array
from statod.orbit.geodesy import from_geodetic, horizon_axes, to_geodetic
from statod.orbit.parameters import Parameter
from statod.orbit.stations import Station
from statod.orbit.time import Epoch


def _biases(table: BiasesTable | None) -> dict[str, Parameter]:
    given = table.given(*BiasesTable.model_fields) if table else {}
    return {
        key.removesuffix("_deg"): bias.parameter(math.radians(1) if key.endswith("_deg") else 1.0)
        for key, bias in given.items()
    }


class Network:
    """`stations` by name: the case's own in its order, then those that only the data name."""

    def __init__(self, document: Document, sources: Sequence[Source]) -> None:
        self._document, self._read = document, cache(read_sinex)
        self._tables = dict(document.tables.stations)
        self._surveyed: dict[str, dict[str, Any]] = {}
        shared: dict[str, dict[str, Parameter]] = {}
        for source in sources:
            rows = np.flatnonzero(source.measuring(source.tracked))
            labels = source.rows.station[rows]
            for name in sorted(set(labels)):
                self._locate(source, name, rows[labels == name])
                shared[name] = _biases(source.table.biases) | shared.get(name, {})
        if not sources:  # a plan, in which every station tracks
            for table in document.tables.tracking:
                shared = {n: _biases(table.biases) | shared.get(n, {}) for n in self._tables}
        self.stations = {name: self._station(name, shared.get(name, {})) for name in self._tables}

    def _sinex(self, source: Source, word: str) -> tuple[Sinex, Epoch]:
        document, key = self._document, f"{source.key}.{word}"
        if document.epoch is None:
            raise document.error(key, "stations move, so this needs a date. Give an epoch.")
        with document.at(key):
            return self._read(document.file(getattr(source.table, word))), document.epoch

    def _locate(self, source: Source, name: str, rows: Array) -> None:
        """Make sure that a station of the data has a place."""
        if name in self._surveyed or (name in self._tables and self._tables[name].placed):
            return
        document, first = self._document, int(rows[0])
        if not name:
            message = 'no station is named. Add a station column, or station = "NAME".'
            raise document.error(source.key, source.rows.error(first, message))
        if source.table.station_file is None:
            known = [known for known, table in self._tables.items() if table.placed]
            message = (
                f"the case does not say where station {name!r} is. {nearest(name, known)} "
                "Give it a table under [stations] with its position, or give a station_file."
            )
            raise document.error(source.key, source.rows.error(first, message))
        (sinex, epoch), t = self._sinex(source, "station_file"), source.rows.t[rows]
        with document.at(f"{source.key}.station_file"):
            found, last = (sinex.solution(name, epoch + when) for when in (t.min(), t.max()))
        if last is not found:
            warnings.warn(
                f"{sinex.path} moves station {name} during the data, and its first position is "
                "used throughout. Fit the two spans apart, with start and stop.",
                StatodWarning,
                stacklevel=2,
            )
        self._tables.setdefault(name, StationTable())
        self._surveyed[name] = {
            "position": found.position,
            "velocity": found.velocity,
            "reference_time": found.epoch - epoch,
        }

    def _station(self, name: str, shared: dict[str, Parameter]) -> Station:
        document, table, key = self._document, self._tables[name], f"stations.{name}"
        options = dict(self._surveyed.get(name, {})) | table.given("velocity", "eccentricity")
        if table.given("reference_time"):
            when = document.seconds(f"{key}.reference_time", table.reference_time)
            options["reference_time"] = when
        with document.at(key):
            if table.position is not None:
                position = table.position.parameter()
            else:
                if table.latitude_deg is not None and table.longitude_deg is not None:
                    angles = math.radians(table.latitude_deg), math.radians(table.longitude_deg)
                    options["position"] = from_geodetic(*angles, table.height)
                if "position" not in options:
                    hint = f" {nearest(name, self._surveyed)}" if self._surveyed else ""
                    raise document.error(
                        key,
                        "this station has no place, and none of the data name it. Give position, "
                        f"or latitude_deg and longitude_deg; or check the name.{hint}",
                    )
                position = Parameter(options.pop("position"), table.sigma, consider=table.consider)
            biases = shared | _biases(table.biases)
            mask = math.radians(table.mask_deg)
            return Station(name, position, mask=mask, biases=biases, **options)

    def eccentricity(self, source: Source, name: str, t: float, occupation: str) -> Array | None:
        """East, north and up (m) from a SINEX marker to the instrument, or None if none applies."""
        if name not in self._surveyed or self._tables[name].eccentricity is not None:
            return None
        word = "eccentricity_file" if source.table.eccentricity_file else "station_file"
        if getattr(source.table, word) is None:
            return None
        sinex, epoch = self._sinex(source, word)
        if word == "station_file" and not sinex.eccentricities:
            warnings.warn(
                f"{self._document.path}: {source.key}: with no eccentricity_file, each instrument "
                "is taken to be at its marker, which can be meters away.",
                StatodWarning,
                stacklevel=2,
            )
            return None
        marker = self._surveyed[name]["position"]
        with self._document.at(f"{source.key}.{word}"):
            offset = sinex.eccentricity(name, epoch + t, occupation).earth_fixed(marker)
        return offset @ horizon_axes(*to_geodetic(marker)[:2])
