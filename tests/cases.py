"""Small cases to edit, and ways to run the command line."""

import json
import os
import subprocess
import sys

import numpy as np
from typer.testing import CliRunner

from statod.cli.commands import app

R, MU = 7e6, 3.986004415e14
SPEED = np.sqrt(MU / R)
ORBIT = f"""
[spacecraft]
position = {{ value = [7000100, -50, 20], sigma = 1000 }}
velocity = {{ value = [0.1, {SPEED}, 0], sigma = 1 }}
"""
REST = """
[earth]
j2 = 0

[[tracking]]
file = "fixes.csv"
sigma = { position = 1.0 }
"""


def circle(t):
    """The exact states on a circular, equatorial orbit about a point mass."""
    c, s = np.cos(SPEED / R * np.asarray(t)), np.sin(SPEED / R * np.asarray(t))
    return np.stack([R * c, R * s, 0 * c, -SPEED * s, SPEED * c, 0 * c], axis=-1)


def write_fixes(path, t=range(0, 3000, 60), blunders=(), seed=1):
    r = circle(t)[:, :3] + np.random.default_rng(seed).standard_normal((len(t), 3))
    for row, size in blunders:
        r[row, 0] += size
    np.savetxt(path, np.c_[t, r], delimiter=",", header="time,x,y,z", comments="")


def write_case(folder, text=ORBIT + REST):
    if not (folder / "fixes.csv").exists():
        write_fixes(folder / "fixes.csv")
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return folder / "case.toml"


def statod_command(*arguments):
    return CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)


def run_in_ascii(*arguments):
    """Python in a real process, whose terminal and locale know only ASCII."""
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    environment = os.environ | plain | {"PYTHONIOENCODING": "ascii"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, encoding="ascii")


def fit_json(case, *options):
    result = statod_command("fit", case, "--json", *options)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def state_of(result, key="value"):
    return np.array([entry[key] for entry in result["state"].values()])
