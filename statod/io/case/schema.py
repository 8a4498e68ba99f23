"""Every table and key of a case file. docs/cases.md says what they mean."""

# Pydantic copies a mutable default for each instance.
# ruff: noqa: RUF012

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from statod.io.case import values as v
from statod.io.case.values import Section, choice

FORMAT = 1
_EXPONENTIAL = ("density", "altitude", "scale_height", "bulge")
_MSIS = ("f107", "ap", "f107_average")


class NoiseTable(Section):
    psd: v.Numbers = None
    times: list[v.Time] = []
    sigma: v.Sizes = None
    max_step: v.Positive | None = None
    axes: v.Axes = "inertial"
    omitted_gravity: v.Switch = False
    scale: v.Positive = 1.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.psd is not None) + (self.sigma is not None) + self.omitted_gravity != 1:
            raise ValueError("give exactly one of psd, sigma and omitted_gravity = true.")
        if self.psd is None:
            self.forbid("times", because="it goes with psd")
        if self.sigma is None:
            self.forbid("max_step", because="it goes with sigma")
        if self.omitted_gravity:
            self.forbid("axes", because="the noise of omitted gravity is always in RSW")
        else:
            self.forbid("scale", because="it goes with omitted_gravity")
        return self


class ManeuverTable(Section):
    time: v.Time | None = None
    delta_v: v.Vector | None = None
    covariance: v.Matrix3 = None
    start: v.Time | None = None
    stop: v.Time | None = None
    acceleration: v.Vector | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.given("time", "delta_v") or not self.model_fields_set:
            self.forbid("start", "stop", "acceleration", because="an impulse has time and delta_v")
            self.require("time", "delta_v", because="an impulse needs it")
        else:
            self.forbid("covariance", because="it goes with delta_v")
            self.require("start", "stop", "acceleration", because="a finite burn needs it")
        return self


class SpacecraftTable(Section):
    position: v.Vector | None = None
    velocity: v.Vector | None = None
    covariance: v.Matrix6 = None
    mass: v.Positive | None = None
    area: v.Positive | None = None
    cd: v.Scalar | None = None
    cr: v.Scalar | None = None
    density_scale: v.Scalar | None = None
    acceleration: v.Vector | None = None
    process_noise: NoiseTable | None = None
    maneuvers: list[ManeuverTable] = []

    @model_validator(mode="after")
    def _whole_orbit(self) -> Self:
        if self.given("position", "velocity", "covariance"):
            self.require("position", "velocity", because="an orbit is given whole or not at all")
        return self


class EarthTable(Section):
    mu: v.Scalar | None = None
    j2: v.Scalar | None = None
    radius: v.Positive | None = None
    rotation_rate: v.Number | None = None
    gravity_file: v.FileName | None = None
    degree: v.Count | None = None
    tide_system: Annotated[str, choice("tide_free", "zero_tide", "mean_tide")] | None = None

    @model_validator(mode="after")
    def _field_has_a_file(self) -> Self:
        if self.given("degree", "tide_system"):
            self.require("gravity_file", because="degree and tide_system describe it")
        return self


class AtmosphereTable(Section):
    model: Annotated[str, choice("exponential", "msis")]
    density: v.Scalar | None = None
    altitude: v.Number | None = None
    scale_height: v.Scalar | None = None
    bulge: v.Scalar | None = None
    f107: v.Number | None = None
    ap: v.Number | None = None
    f107_average: v.Number | None = None

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        own, other = (_MSIS, _EXPONENTIAL) if self.model == "msis" else (_EXPONENTIAL, _MSIS)
        self.forbid(*other, because=f"the {self.model} model does not take it")
        self.require(*own[:-1], because=f"the {self.model} model needs it")
        return self


class ForcesTable(Section):
    sun: v.Switch = False
    moon: v.Switch = False
    solid_tides: v.Switch = False
    relativity: v.Switch = False


class _ByKind(Section):
    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        for key in self.model_fields_set:
            self.forbid(f"{key}_deg", because=f"{key} is given in radians too")
        return self


class BiasesTable(_ByKind):
    range: v.Scalar | None = None
    range_rate: v.Scalar | None = None
    azimuth: v.Scalar | None = None
    elevation: v.Scalar | None = None
    right_ascension: v.Scalar | None = None
    declination: v.Scalar | None = None
    azimuth_deg: v.Scalar | None = None
    elevation_deg: v.Scalar | None = None
    right_ascension_deg: v.Scalar | None = None
    declination_deg: v.Scalar | None = None


class SigmaTable(_ByKind):
    range: v.Positive | None = None
    range_rate: v.Positive | None = None
    azimuth: v.Positive | None = None
    elevation: v.Positive | None = None
    right_ascension: v.Positive | None = None
    declination: v.Positive | None = None
    azimuth_deg: v.Positive | None = None
    elevation_deg: v.Positive | None = None
    right_ascension_deg: v.Positive | None = None
    declination_deg: v.Positive | None = None
    position: v.Positive | None = None
    velocity: v.Positive | None = None


class StationTable(Section):
    position: v.Vector | None = None
    latitude_deg: v.Number | None = None
    longitude_deg: v.Number | None = None
    height: v.Number = 0.0
    sigma: v.Sigma | None = None
    consider: v.Switch = False
    velocity: v.Triple = None
    reference_time: v.Time = 0.0
    eccentricity: v.Triple = None
    mask_deg: v.Number = 0.0
    biases: BiasesTable | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        geodetic = ("latitude_deg", "longitude_deg", "height")
        if self.position is not None:
            self.forbid(*geodetic, because="position is given too")
            self.forbid("sigma", "consider", because="it belongs inside position = { ... }")
        elif self.given(*geodetic):
            self.require(*geodetic[:2], because="a geodetic place needs it")
        for key in ("latitude_deg", "mask_deg"):
            if abs(getattr(self, key) or 0) > 90:
                raise v.BadKey(key, f"found {getattr(self, key)}. Give -90 to 90 degrees.")
        return self

    @property
    def placed(self) -> bool:
        return bool(self.given("position", "latitude_deg"))


def _light_time(value: Any) -> Any:
    return str(value) if isinstance(value, bool) else value


class TrackingTable(Section):
    file: v.FileName
    sigma: SigmaTable | None = None
    columns: v.Words = None
    time_scale: Annotated[str, choice("UTC", "TAI", "TT", "GPS")] = "UTC"
    frame: Annotated[str, choice("inertial", "earth-fixed")] | None = None
    start: v.Time | None = None
    stop: v.Time | None = None
    satellite: v.Name | None = None
    spacecraft: v.Name | None = None
    station: v.Name | None = None
    station_file: v.FileName | None = None
    eccentricity_file: v.FileName | None = None
    light_time: (
        Annotated[str, choice("true", "false", "one-way", "two-way"), BeforeValidator(_light_time)]
        | None
    ) = None
    troposphere: v.Switch | None = None
    center_of_mass: v.Number | None = None
    station_tides: v.Switch | None = None
    biases: BiasesTable | None = None
    reject_sigma: v.Positive | None = None


class SmootherTable(Section):
    every: v.Positive = 60.0
    window: v.Size = 18_000.0


class SimulationTable(Section):
    start: v.Time = 0.0
    stop: v.Time
    every: v.Positive = 60.0


class OutputTable(Section):
    every: v.Positive = 60.0


class IntegratorTable(Section):
    tolerance: v.Positive = 1e-3


def _by_name(data: Any) -> Any:
    """[spacecraft] as one with no name, unless it holds only tables such as [spacecraft.A]."""
    named = isinstance(data, dict) and all(
        key not in SpacecraftTable.model_fields
        and isinstance(table, dict)
        and not {"value", "psd", "sigma"} & set(table)
        for key, table in data.items()
    )
    return data if named and data else {"": data}


def _listed(data: Any) -> Any:
    return [data] if isinstance(data, dict) else data


class CaseFile(Section):
    format: v.Count = FORMAT
    epoch: v.Time | None = None
    spacecraft: Annotated[dict[str, SpacecraftTable], BeforeValidator(_by_name)] = {
        "": SpacecraftTable()
    }
    earth: EarthTable = EarthTable()
    atmosphere: AtmosphereTable | None = None
    forces: ForcesTable = ForcesTable()
    stations: dict[str, StationTable] = {}
    tracking: Annotated[list[TrackingTable], BeforeValidator(_listed)] = []
    smoother: SmootherTable = SmootherTable()
    simulation: SimulationTable | None = None
    output: OutputTable = OutputTable()
    integrator: IntegratorTable = IntegratorTable()
