"""The public interface as lines of text. Run this module to record what a release adds."""

import ast
import inspect
import pkgutil
import re
import tempfile
import typing
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import statod.scenarios
from statod.cli.commands import METHODS, app
from statod.io.case.schema import CaseFile
from tests.cases import fit_json, write_case

RELEASED = Path(__file__).with_name("released") / "interface.txt"
_PACKAGES = """model batch filters smoothers diagnostics orbit applications io io.case linalg
    examples teaching teaching.homework"""
PACKAGES = [
    "statod",
    *(f"statod.{name}" for name in _PACKAGES.split()),
    *(f"statod.scenarios.{m.name}" for m in pkgutil.iter_modules(statod.scenarios.__path__)),
]
# The library makes these, and programs only read them, so their constructors may change.
RESULTS = """BatchSolution Case Check ConsiderAnalysis FilterRun FixedEpochSolution Iteration
    JumpSearch MasterRun Observations Residuals Simulation Smoothed SrifRun Step"""
# Members by which one part of the library talks to another.
PLUMBING = """Case.document Case.sources Filter.step FilterRun.epoch_point FilterRun.linked
    FilterRun.smoothed Observations.rank OrbitModel.layout PythonForce.evaluate PythonForce.jacobian
    Residuals.about Residuals.of SrifRun.information_smoothed Step.before"""


def exported():
    """Each public name in full, with its value."""
    for package in PACKAGES:
        module = import_module(package)
        for name in getattr(module, "__all__", ()):
            yield f"{package}.{name}", getattr(module, name)


def entries(recording=False):
    """Every line of the interface. For `recording`, only what is documented, and only once."""
    lines, seen = [], set()
    for name, value in exported():
        if not callable(value) or inspect.ismodule(value) or (recording and id(value) in seen):
            lines.append(name)
            continue
        seen.add(id(value))
        lines.append(name if value.__name__ in RESULTS.split() else name + signature(value))
        if inspect.isclass(value):
            lines += [f"{name}.{member}" for member in members(value, recording)]
    with tempfile.TemporaryDirectory() as folder:
        lines += [f"json {key}" for key in keys(fit_json(write_case(Path(folder))))]
    lines += [f"command statod fit --method {method}" for method in METHODS]
    lines += [f"command {line}" for line in commands("statod", typer.main.get_command(app))]
    return {*lines, *(f"case {key}" for key in case_keys(CaseFile))}


def members(cls, recording):
    for owner in [cls] if recording else cls.__mro__:
        if not owner.__module__.startswith("statod."):
            continue
        assigned = re.findall(r"self\.(\w+)", inspect.getsource(owner))
        described = re.findall(r"`(\w+)`", owner.__doc__ or "")
        names = [*vars(owner), *inspect.get_annotations(owner)]
        for name in names + [name for name in assigned if name in described or not recording]:
            if name.startswith("_") or (recording and f"{cls.__name__}.{name}" in PLUMBING.split()):
                continue
            member = getattr(cls, name, None)
            method = inspect.isfunction(member) or inspect.ismethod(member)
            yield name + signature(member) if method else name


def signature(function):
    """The arguments as in a definition, with ... for a default that is not a plain constant."""
    try:
        given = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class has none
        return ""

    def default(value):
        plain = value is None or isinstance(value, bool | int | float | str)
        return value if plain or value is inspect.Parameter.empty else ...

    kept = [
        p.replace(annotation=p.empty, default=default(p.default))
        for p in given
        if p.name != "self" and not p.name.startswith("_")
    ]
    return str(inspect.Signature(kept)).replace("=Ellipsis", "=...")


def keys(value, path=""):
    if isinstance(value, list):
        yield from keys(value[0], path + "[]")
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")


def commands(name, command):
    yield name
    yield from (f"{name} {word}" for parameter in command.params for word in parameter.opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", inner)


def case_keys(kind, path=""):
    if inspect.isclass(kind) and not typing.get_args(kind) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield f"{path}.{field.alias or key}"
            yield from case_keys(field.annotation, f"{path}.{field.alias or key}")
    for inner in typing.get_args(kind):
        yield from case_keys(inner, path)


def arguments(line):
    """A line's positional arguments in order, and the default of each argument, or None."""
    given = ast.parse(f"def f{line[line.index('(') :]}: pass").body[0].args
    positional = [a.arg for a in given.posonlyargs + given.args]
    values = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = positional + [a.arg for a in given.kwonlyargs]
    defaults = {n: value and ast.unparse(value) for n, value in zip(names, values, strict=True)}
    return positional, defaults | {
        s: "" for s, a in (("*", given.vararg), ("**", given.kwarg)) if a
    }


def broken(released, current):
    """The `released` lines whose users the `current` lines would break."""
    by_name = {line.partition("(")[0]: line for line in sorted(current, key=len)}

    def kept(old):
        new = by_name.get(old.partition("(")[0])
        if new is None or "(" not in old or "(" not in new:
            return new is not None and "(" not in old
        (order, defaults), (new_order, new_defaults) = arguments(old), arguments(new)
        return (
            new_order[: len(order)] == order
            and all(n in new_defaults and d in (None, new_defaults[n]) for n, d in defaults.items())
            and all(d is not None or n in defaults for n, d in new_defaults.items())
        )

    return [line for line in released if not kept(line)]


def released():
    return RELEASED.read_text("utf-8").splitlines() if RELEASED.exists() else []


if __name__ == "__main__":
    if gone := broken(released(), entries()):
        raise SystemExit("These were released, and must be put back first:\n" + "\n".join(gone))
    lines = {
        line.partition("(")[0]: line for line in [*released(), *sorted(entries(True), key=len)]
    }
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(lines.values())), "utf-8")
