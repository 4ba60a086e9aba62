"""`simulate`: the run that `sitl` makes, in one process and without ROS."""

import argparse

from attitude_control.cli import run_report
from attitude_control.cli.common import Report, output_folder, progress_bar, settings_from
from attitude_control.design import Design
from attitude_control.simulation.loop import simulate
from attitude_control.simulation.scenario import Scenario
from attitude_control.simulation.world import World

add_arguments = run_report.add_arguments


def run(arguments: argparse.Namespace) -> Report:
    design = Design(settings_from(arguments))
    Scenario(design).sample_count()
    World(design)  # Bad input is refused before a folder is made for it.
    run_report.check_arguments(arguments)
    folder = output_folder(arguments)
    with progress_bar("simulate", "samples") as show:
        result = simulate(design.settings, show)
    return run_report.report(result, arguments, folder)
