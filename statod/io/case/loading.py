"""A whole case: its model, its observations, and what became of each file."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from statod.errors import EstimationError, InputError, StatodWarning
from statod.io.case import physics
from statod.io.case.document import Document
from statod.io.case.observing import observations_of
from statod.io.case.sources import Source, read_source
from statod.io.case.stations import Network
from statod.io.text import FilePath
from statod.linalg.arrays import Array
from statod.model.observations import Observations
from statod.model.problem import Problem
from statod.orbit.earth import Earth
from statod.orbit.initial_orbit import first_guess
from statod.orbit.model import OrbitModel


@dataclass(frozen=True, eq=False)
class Case:
    """What `read_case` returns: the `problem`, and the `OrbitModel` that it was made from.

    `reject_sigma`, (N,), is the editing limit of each observation, and infinite where its file has
    none. `guessed` names the spacecraft whose orbit came from the data, and `sources` has an entry
    for each tracking file.

    >>> from statod.examples import example_path
    >>> case = read_case(example_path("simulated"))
    >>> len(case.problem.observations), float(case.reject_sigma[0])
    (131, 4.0)
    """

    document: Document
    model: OrbitModel
    problem: Problem
    reject_sigma: Array
    sources: tuple[Source, ...]
    guessed: tuple[str, ...]

    @property
    def skipped(self) -> list[str]:
        """A sentence for each kind of record that a tracking file held and the case cannot use."""
        return [
            f"{source.table.file}: skipped {count} {reason.rstrip('.')}{'.' * (reason[-1] != '?')}"
            for source in self.sources
            for reason, count in source.skipped.items()
        ]


def make_model(
    document: Document, earth: Earth, network: Network, guesses: Mapping[str, Array]
) -> OrbitModel:
    """The case's model, with `guesses` for the orbits that it does not give."""
    crafts = [
        physics.make_spacecraft(document, name, earth, guesses.get(name))
        for name in document.tables.spacecraft
    ]
    parts = physics.make_atmosphere(document), physics.make_forces(document)
    stations, tolerance = list(network.stations.values()), document.tables.integrator.tolerance
    with document.at(""):
        return OrbitModel(crafts, earth, *parts, stations, tolerance=tolerance)


def read_case(path: FilePath) -> Case:
    """A case file with all that it names, as a `Case`. `load_case` gives its problem alone.

    >>> from statod.examples import example_path
    >>> read_case(example_path("simulated")).model.names
    ('x', 'y', 'z', 'vx', 'vy', 'vz', 'cd', 'Coast.range_bias')
    """
    return assemble(Document(path))


def assemble(document: Document) -> Case:
    tables = document.tables
    if not tables.tracking:
        raise document.error(
            "tracking", "there are no data. Add [[tracking]], with file and sigma."
        )
    earth = physics.make_earth(document)
    sources = [read_source(document, index) for index in range(len(tables.tracking))]
    network = Network(document, sources)

    def observed(guesses: Mapping[str, Array]) -> tuple[OrbitModel, list[list[Observations]]]:
        model = make_model(document, earth, network, guesses)
        return model, [observations_of(document, source, model, network) for source in sources]

    # Sensors need a model, but a first guess does not use its orbit: any will do to begin with.
    guessed = tuple(name for name, table in tables.spacecraft.items() if table.position is None)
    model, parts = observed(dict.fromkeys(guessed, np.array([2 * earth.radius, 0, 0, 0, 5e3, 0])))
    if guessed:
        data = _joined(parts)
        model, parts = observed({name: _guess(document, data, name) for name in guessed})

    data = _joined(parts)
    limits = {
        id(part.sensors[0]): source.table.reject_sigma or np.inf
        for source, own in zip(sources, parts, strict=True)
        for part in own
    }
    reject_sigma = np.array([limits[id(sensor)] for sensor in data.sensors])[data.source]
    _warn_of_omissions(document, sources)
    return Case(document, model, model.problem(data), reject_sigma, tuple(sources), guessed)


def _joined(parts: Sequence[Sequence[Observations]]) -> Observations:
    flat = [part for own in parts for part in own]
    return flat[0] if len(flat) == 1 else Observations.join(flat)


def _guess(document: Document, data: Observations, name: str) -> Array:
    try:
        return first_guess(data, spacecraft=name)
    except (InputError, EstimationError) as error:
        key = physics.spacecraft_key(name)
        message = f"no position and velocity are given, and the data yield none. {error}"
        raise type(error)(str(document.error(key, message))) from None


def _warn_of_omissions(document: Document, sources: Sequence[Source]) -> None:
    for source in sources:
        uncorrected = source.rows.format == "CRD" and not source.rows.center_of_mass_applied.all()
        if uncorrected and source.table.center_of_mass is None:
            warnings.warn(
                f"{document.path}: {source.key}: the ranges are to the reflectors, which are taken "
                "to be at the center of mass. Give center_of_mass, in meters.",
                StatodWarning,
                stacklevel=4,
            )


def load_case(path: FilePath) -> Problem:
    """The `Problem` that a TOML case file describes, with the tracking data that it names.

    Times are seconds from the case's epoch. Bad input raises `InputError`, naming the file and
    the key or line. Records that cannot be used are counted in a `StatodWarning`. A `Problem` holds
    no options of an estimator: `statod.io.case.read_case` also gives `reject_sigma` and the model.

    >>> import statod
    >>> from statod.examples import example_path
    >>> statod.load_case(example_path("simulated")).names[:7]
    ('x', 'y', 'z', 'vx', 'vy', 'vz', 'cd')
    """
    case = read_case(path)
    for sentence in case.skipped:
        warnings.warn(sentence, StatodWarning, stacklevel=2)
    return case.problem
