"""Download a TimPassLib instance into the cache, and print its path."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="as ttr instances lists it")


def execute(given: argparse.Namespace) -> int:
    from ttr import environment

    print(environment.instance_cache().fetch(given.name))
    return 0
