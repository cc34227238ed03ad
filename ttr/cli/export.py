"""Write an instance's MIP as an LP or MPS file."""

from __future__ import annotations

import argparse
from pathlib import Path

from ttr.cli import options
from ttr.cli.printing import say, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    what = "the rounds keys choose the formulation; demand is routed on lower bounds"
    parser.add_argument("model", metavar="MODEL.lp|MODEL.mps", type=Path, help=what)


def execute(given: argparse.Namespace) -> int:
    from ttr import environment, paper, runner
    from ttr.engine.loading import load

    cache = environment.instance_cache()
    scenario = runner.scenario_at(given.instance, options.settings(given), cache)
    instance = paper.with_fixed_weights(load(scenario.instance, cache))
    warn(instance.notes)
    network, keys = instance.network, scenario.rounds
    paper.write_model(
        network, given.model, formulation=keys.formulation, representation=keys.representation
    )
    say(f"Written to {given.model}")
    return 0
