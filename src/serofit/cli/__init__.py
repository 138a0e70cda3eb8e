"""The `serofit` command. Each subcommand imports what it needs only when it runs, so that help is instant."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from serofit.errors import InputError, SerofitError

SETTINGS = """the keys of `survey:` as JSON, such as '{"where": {"year": 2018}}'"""
CASE = "a YAML or JSON file: an analysis without `survey`, every parameter a number, and `ages`"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="serofit",
        description="From a serosurvey to posteriors on R0, Rv and the critical vaccination coverage.",
        epilog="Start with: serofit fit survey.csv --out study",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, module: str, text: str, **options: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False)
        sub.usage, sub.epilog = options.get("usage"), options.get("epilog")
        sub.set_defaults(command=(module, name))
        return sub

    init = command("init", "studies", "make a study folder with a commented configuration and an example")
    init.add_argument("folder", metavar="DIR", type=Path)

    command(
        "run",
        "studies",
        "run the workflow on a folder that has config/config.yaml",
        usage="serofit run [DIR] [SNAKEMAKE OPTIONS]",
        epilog="DIR is the current folder by default. Options go to Snakemake: -n shows what would run, --cores 2 "
        "limits the cores (default: all), and --profile slurm submits to a cluster.",
    )

    fit = command("fit", "studies", "fit one table without a configuration, and write a study folder with its report")
    fit.add_argument("file", metavar="FILE", type=Path, help="the serosurvey")
    fit.add_argument("--out", metavar="DIR", type=Path, required=True, help="the study folder to write")
    fit.add_argument("--settings", metavar="JSON", help=SETTINGS)
    fit.add_argument("--model", default="seirs", help="seirs (default), svir, two_stage, sivs or sveir")
    fit.add_argument("--seed", type=int, default=1, help="default: 1")
    fit.add_argument("--cores", default="all", help="default: all")

    check = command("check", "check", "say how a table is read")
    check.add_argument("file", metavar="FILE")
    check.add_argument("--settings", metavar="JSON", help=SETTINGS)
    check.add_argument("--csv", dest="as_csv", action="store_true", help="print only the table, as survey.csv")

    solve = command("solve", "cases", "print steady states for fixed parameters, as JSON")
    solve.add_argument("file", metavar="CASES", type=Path, help=f"{CASE}; or a list of them")
    solve.add_argument("--solver", choices=["volterra", "propagator"], default="volterra", help="default: volterra")

    simulate = command("simulate", "cases", "print a simulated survey for fixed parameters, as survey.csv")
    simulate.add_argument("file", metavar="CASE", type=Path, help=CASE)
    simulate.add_argument("--tested", metavar="N", type=int, default=100, help="people at each age (default: 100)")
    simulate.add_argument("--seed", metavar="S", type=int, default=1, help="default: 1")

    project = command("project", "cases", "follow a case's programme through time from the natural equilibrium, as CSV")
    project.add_argument("file", metavar="CASE", type=Path, help=CASE.removesuffix(", and `ages`"))
    project.add_argument("--years", metavar="N", type=int, default=50, help="default: 50")
    project.add_argument(
        "--ages", metavar=("FROM", "TO"), nargs=2, type=float, default=(15, 45), help="counted apart (default: 15 45)"
    )

    calibrate = command("calibrate", "studies", "check by simulation that a study's intervals are honest, and how wide")
    calibrate.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path(), help="the study")
    calibrate.add_argument("--analysis", metavar="NAME", help="default: every analysis")
    calibrate.add_argument("--replicates", metavar="N", type=int, help="surveys to simulate and fit (default: 100)")
    calibrate.add_argument("--tested", metavar="N", type=int, help="plan for this many people (default: the survey's)")
    calibrate.add_argument("--cores", default="all", help="default: all")
    return parser


def _dispatch(arguments: list[str]) -> int:
    parser = _parser()
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        return import_module("serofit.cli.studies").run(arguments[1:])
    options = vars(parser.parse_args(arguments))
    if options.pop("version"):
        print("serofit", import_module("importlib.metadata").version("serofit"))
        return 0
    if "command" not in options:
        parser.print_help()
        return 2
    module, name = options.pop("command")
    return getattr(import_module(f"serofit.cli.{module}"), name)(**options) or 0


def main(arguments: Sequence[str] | None = None) -> int:
    logger = logging.getLogger("serofit")
    logger.handlers, logger.propagate = [logging.StreamHandler()], False
    logger.setLevel(logging.INFO)
    try:
        return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except SerofitError as error:
        print(f"serofit: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"serofit: {error.filename}: {error.strerror}. Check the path and its permissions.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
