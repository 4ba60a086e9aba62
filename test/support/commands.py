"""Runs `attitude-control`, in this process or as one of its own."""

import json
import sys

import numpy as np

from attitude_control.cli.main import main

COMMAND = [sys.executable, "-m", "attitude_control"]


def run_json(capsys, *words):
    """Run a command that must succeed, and return the one object that it prints."""
    status = main([*map(str, words), "--json"])
    printed = capsys.readouterr()
    assert status == 0, printed.err
    return json.loads(printed.out)


def read_run(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
