"""The kinds of value in a case file, each of which refuses in plain words."""

import datetime
import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, model_validator

from statod.errors import nearest
from statod.orbit.parameters import Parameter


class BadKey(ValueError):
    """A fault in one key of the table that is being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def shown(value: object) -> str:
    """A value roughly as TOML spells it, cut short."""
    if isinstance(value, dict):
        return "a table"
    return str(value).lower() if isinstance(value, bool) else f"{value!r:.60}"


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100  # type: ignore[arg-type]


def _is_size(value: Any) -> bool:
    return _is_number(value) and value >= 0


def _is_sigma(value: Any) -> bool:
    return _is_size(value) or value == math.inf


def _list_of(test: Callable[[Any], bool], length: int | None = None) -> Callable[[Any], bool]:
    return lambda v: isinstance(v, list) and len(v) == (length or len(v) or 1) and all(map(test, v))


def _one_or_three(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: test(value) or _list_of(test, 3)(value)


def _must_be(what: str, test: Callable[[Any], bool]) -> PlainValidator:
    def check(value: Any) -> Any:
        if not test(value):
            quoted = isinstance(value, str) and "quotes" not in what
            raise ValueError(f"found {shown(value)}. Give {what}{', without quotes' * quoted}.")
        return value

    return PlainValidator(check)


def choice(*valid: str) -> PlainValidator:
    """One of these words, in any case."""

    def check(value: Any) -> str:
        for word in valid:
            if isinstance(value, str) and value.lower() == word.lower():
                return word
        raise ValueError(f"{shown(value)} is unknown. {nearest(str(value), valid)}")

    return PlainValidator(check)


def _time(value: Any) -> float | str:
    if isinstance(value, datetime.date):  # TOML's own dates, written without quotes
        return value.isoformat()
    if not isinstance(value, str) and not _is_number(value):
        raise ValueError(f'found {shown(value)}. Give seconds, or a date: "2021-03-04T12:00:00".')
    return value


def _path(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"found {shown(value)}. Give the name of a file, in quotes.")
    if not value.isprintable():
        raise ValueError(f"in {shown(value)}, a backslash was taken as an escape. Write / instead.")
    return value.replace("\\", "/")


def _name(value: Any) -> str:
    if type(value) not in (str, int):
        raise ValueError(f"found {shown(value)}. Give a name, in quotes.")
    return str(value)


Number = Annotated[float, _must_be("a number", _is_number)]
Positive = Annotated[float, _must_be("a positive number", lambda v: _is_number(v) and v > 0)]
Size = Annotated[float, _must_be("a number from 0 up", _is_size)]
Count = Annotated[int, _must_be("a whole number from 0 up", lambda v: type(v) is int and v >= 0)]
Switch = Annotated[bool, _must_be("true or false", lambda v: isinstance(v, bool))]
Sigma = Annotated[float, _must_be("a number from 0 up, or inf", _is_sigma)]
Sigmas = Annotated[Any, _must_be("one number or three, none negative", _one_or_three(_is_sigma))]
Sizes = Annotated[Any, _must_be("one number or three, none negative", _one_or_three(_is_size))]
Triple = Annotated[Any, _must_be("three numbers, as in [0, 1, 0]", _list_of(_is_number, 3))]
Numbers = Annotated[Any, _must_be("a number, or a list of numbers", lambda v: _nested(v, 2))]
Matrix3 = Annotated[Any, _must_be("3 rows of 3 numbers", _list_of(_list_of(_is_number, 3), 3))]
Matrix6 = Annotated[Any, _must_be("6 rows of 6 numbers", _list_of(_list_of(_is_number, 6), 6))]
Words = Annotated[Any, _must_be("a list of names in quotes", _list_of(lambda v: type(v) is str))]
Time = Annotated[float | str, PlainValidator(_time)]
FileName = Annotated[str, PlainValidator(_path)]
Name = Annotated[str, PlainValidator(_name)]
Axes = Annotated[str, choice("inertial", "rsw")]


def _nested(value: Any, depth: int) -> bool:
    return _is_number(value) or (depth > 0 and _list_of(lambda v: _nested(v, depth - 1))(value))


class Section(BaseModel):
    """A table of a case file. A key that it does not have is refused, with the nearest one."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise BadKey(key, f"there is no such key here. {nearest(key, cls.model_fields)}")
        return data

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of the `keys` that the file gives, with their values."""
        return {key: getattr(self, key) for key in keys if key in self.model_fields_set}

    def forbid(self, *keys: str, because: str) -> None:
        """Refuse any of the `keys` that the file gives."""
        for key in self.given(*keys):
            raise BadKey(key, f"{because}. Remove this key.")

    def require(self, *keys: str, because: str) -> None:
        """Refuse the absence of any of the `keys`."""
        for key in keys:
            if key not in self.model_fields_set:
                raise BadKey(key, f"this key is missing, and {because}. Add it.")


class ScalarTable(Section):
    value: Number
    sigma: Sigma | None = None
    consider: Switch = False
    half_life: Positive | None = None
    psd: Size | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "ScalarTable":
        self.parameter()
        return self

    def parameter(self, unit: float = 1.0) -> Parameter:
        """As the library takes it. `unit` is the file's unit in SI."""
        options = self.given("consider", "half_life", "psd", "axes")
        if unit == 1.0:
            return Parameter(self.value, self.sigma, **options)
        if self.psd is not None:
            options["psd"] = self.psd * unit**2
        sigma = None if self.sigma is None else self.sigma * unit
        return Parameter(self.value * unit, sigma, **options)


class VectorTable(ScalarTable):
    value: Triple
    sigma: Sigmas | None = None
    axes: Axes = "inertial"


def _as_table(value: Any) -> Any:
    return value if isinstance(value, dict) else {"value": value}


Scalar = Annotated[ScalarTable, BeforeValidator(_as_table)]
Vector = Annotated[VectorTable, BeforeValidator(_as_table)]
