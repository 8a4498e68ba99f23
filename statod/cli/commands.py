"""The commands. Each imports what it needs, so that --help does not wait for the rest."""

from pathlib import Path
from typing import Annotated

import typer

import statod
from statod.cli.console import command
from statod.errors import EstimationError, InputError, require_choice

METHODS = ("batch", "ckf", "ekf", "ukf", "srif", "rts", "sris", "vls")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
data = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(data, name="data", help="The public data that the examples and the book use.")

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="A case file, in TOML.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"statod {statod.__version__}")
        raise typer.Exit


@app.callback()
def _statod(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Statistical orbit determination. To begin: statod example simulated my-case"""


@app.command()
def fit(
    case: CaseFile,
    method: Annotated[str, typer.Option(metavar="NAME", help=", ".join(METHODS))] = "batch",
    json: Annotated[bool, typer.Option("--json", help="Print JSON, not the summary.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the ephemeris, residuals, JSON and report here."),
    ] = None,
    force: Force = False,
) -> None:
    """Fit an orbit to the tracking data of a case."""
    with command() as messages:
        require_choice("--method", method.lower(), METHODS)
        from statod.cli import methods, outputs, summary, verdicts
        from statod.io.case import read_case

        with messages.working("reading"):
            loaded = read_case(case)
        if out is not None:
            outputs.require_room(loaded, out, force)
        for sentence in loaded.skipped:
            messages.say(f"warning: {sentence}")
        with messages.working("fitting"):
            result = methods.fit_case(loaded, method.lower(), messages.say, ephemeris=bool(out))
            checks = verdicts.verdicts(result) if out or not json else []
        if out is not None and result.converged:
            with messages.working("writing"):
                written = outputs.write_results(result, checks, messages.warned, out, force)
            messages.say(f"wrote {', '.join(path.name for path in written)} in {out}")
        print(outputs.json_text(result).rstrip() if json else summary.as_text(result, checks))
        if not result.converged:
            raise EstimationError(
                f"The fit had not converged after {len(result.iterations)} iterations. Start from "
                "a better orbit, or use --method batch, which damps its corrections."
            )


@app.command()
def simulate(
    case: CaseFile,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A CCSDS TDM if it ends in .tdm; otherwise CSV.")
    ],
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the noise.")] = 0,
    force: Force = False,
) -> None:
    """Make noisy measurements, taking the values in a case as the truth."""
    with command() as messages:
        from statod.io import write_table, write_tdm
        from statod.io.case.simulating import simulate_case

        if seed < 0:
            raise InputError(f"--seed is {seed}. Give a whole number from 0 up.")
        if out.exists() and not force:
            raise InputError(f"{out} exists. Choose another --out, or overwrite it with --force.")
        if out.suffix.lower() in (".xlsx", ".xml", ".oem", ".sp3", ".toml", ".gz"):
            raise InputError(f"--out: {out.suffix} cannot be written. End it in .csv or .tdm.")
        with messages.working("simulating"):
            rows = simulate_case(case, seed)
            if out.suffix.lower() == ".tdm":
                write_tdm(out, rows, comment=f"Simulated by statod, seed {seed}", overwrite=force)
            else:
                write_table(out, rows, overwrite=force)
        messages.say(f"wrote {len(rows)} observations to {out}")


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Which one.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to copy it. Default: NAME.")
    ] = None,
    force: Force = False,
) -> None:
    """List the example cases, or copy one out to start from."""
    with command():
        from statod.examples import copy_example, examples, needs_download

        if name is None:
            for known, about in examples().items():
                print(f"{known:17} {about}{' *' * needs_download(known)}")
            print("\n* needs `statod data fetch`. Copy one with `statod example NAME DIR`.")
            return
        path = str(copy_example(name, folder or name, overwrite=force))
        print(f"Copied. Next:{' statod data fetch, and then' * needs_download(name)}")
        print("  statod fit", f'"{path}"' if " " in path else path)


@data.command()
def fetch(force: Force = False) -> None:
    """Download the public data (4 MB), into STATOD_DATA if it is set or else the user's cache."""
    with command() as messages:
        from statod.io import download

        with messages.working("downloading"):
            fetched = download.fetch(overwrite=force, progress=messages.say)
        print(f"Downloaded {len(fetched)} files. The data are in {download.data_folder()}")
