"""The commands and options that programs rely on. These lists only ever grow."""

import os
import subprocess
import sys

import pytest
from typer.main import get_command

from coadjoint.cli import build_app

OPTIONS = {
    "derive": "--twist --latex",
    "explain": "--timeout",
    "info": "--model --geometry --twist --group",
    "invariants": "--degree --products --timeout",
    "plot": "--out --overwrite --dpi --snapshot --time --fields --only --berezin --animate "
    "--frames --fps --model --geometry --twist --group",
    "reproduce": "--out --seed --steps --overwrite",
    "simulate": "--model --geometry --twist -N --preset --seed --band --slope --blobs --width "
    "--init --snapshot --group --resize --keep-time --method --order --step --steps "
    "--time --tol --digits --out --save-every --resume --overwrite",
    "sweep": "-N --step --seed --twist --method --order --model --geometry --time --steps "
    "--tol --preset --band --slope --blobs --width --init --out --save-every "
    "--workers --scheduler",
    "verify": "--only --json --junit --html --timeout --strict --mutate",
}


@pytest.mark.parametrize("name", OPTIONS)
def test_no_option_is_lost(name):
    parameters = get_command(build_app()).commands[name].params
    assert set(OPTIONS[name].split()) <= {option for p in parameters for option in p.opts}


@pytest.mark.parametrize("arguments", [["--help"], ["explain", "spectrum_casimirs"]])
def test_a_terminal_without_greek_letters(arguments):
    command = [sys.executable, "-m", "coadjoint", *arguments]
    run = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (run.returncode, run.stderr) == (0, b"")
    assert b"\\u" in run.stdout
