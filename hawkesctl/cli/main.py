"""The commands and their options. Each body lives in a module that is imported when it runs."""

import atexit
import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

from hawkesctl.cli.event_options import EventOptions, with_event_options
from hawkesctl.cli.exits import run_and_exit
from hawkesctl.version import __version__

# Imports make many objects and little garbage, so collecting seldom saves a third of a short run.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 500_000


def _examples(*lines: str) -> str:
    """Returns a help page's examples. The leading backspace keeps Click from rewrapping them."""
    return "\b\nExamples:\n" + "\n".join(f"  hawkesctl {line}" for line in lines)


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # plain help is several times quicker to show
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=_examples(
        "simulate --plot",
        "simulate paper-gamma paths=1e6 kernel.c=4",
        "init my-model",
        "theory my-model.yaml",
        "fit events.csv --out fit",
        "forecast events.csv --ahead 30",
        "reproduce fig-2 --quick",
    ),
)


def _argument(metavar: str, text: str) -> typer.models.ArgumentInfo:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


_CONFIG_HELP = "A YAML file or a bundled config's name, then overrides such as kernel.c=4."
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a summary.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier output of hawkesctl.")]
Threads = Annotated[
    int | None, typer.Option(metavar="K", help="Threads to use. Default: all cores.")
]
RunFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The run folder. Default: a new one under results/."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster; 'local' starts one.")
]


def _show_version(requested: bool) -> None:
    if requested:
        print(f"hawkesctl {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate Hawkes processes fast, and know the error.

    Exit status: 0 done, 2 bad input, 130 interrupted, 1 anything else.
    """


@app.command(
    epilog=_examples(
        "simulate",
        "simulate paper-fractional method=resolvent steps=80 paths=1e6",
        "simulate omori 'save=[N,events]' format=csv --plot",
        "simulate paper-gamma 'method=[ivi,matched]' 'steps=[8,32]'",
        "simulate my-model.yaml --out results/big --resume",
    )
)
def simulate(
    words: Annotated[list[str] | None, _argument("[CONFIG] [KEY=VALUE]...", _CONFIG_HELP)] = None,
    out: RunFolder = None,
    threads: Threads = None,
    plot: Annotated[bool, typer.Option("--plot", help="Also draw plot.png.")] = False,
    json: Json = False,
    force: Force = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish a run that was cut short.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Simulate a config into a run folder, and summarise it."""
    from hawkesctl.cli.simulate import run
    from hawkesctl.runs.execute import RunOptions

    options = RunOptions(out, threads, scheduler, force=force, resume=resume)
    run(words or [], options, plot=plot, as_json=json)


@app.command(
    epilog=_examples("theory paper-gamma", "theory paper-exponential method=ivi steps=100 --json")
)
def theory(
    words: Annotated[list[str], _argument("CONFIG [KEY=VALUE]...", _CONFIG_HELP)],
    w: Annotated[
        float | None,
        typer.Option("--w", metavar="W", help="The transforms' argument. Default: -1/mean."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the law and its picture here; with steps, by-step.csv too."
        ),
    ] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Compute the exact law, and a grid method's bias."""
    from hawkesctl.cli.theory import run

    run(words, w, out, as_json=json, force=force)


@app.command(
    epilog=_examples(
        "check my-model.yaml events.csv --out results/fit",
        "check quakes.yaml quakes.csv --column Timestamp --unit day --origin 2015-01-01",
        "check results/omori",
    )
)
@with_event_options
def check(
    *,
    words: Annotated[
        list[str],
        _argument(
            "CONFIG EVENTS | RUN [KEY=VALUE]...",
            "A config and an event file, or a run that saved events.",
        ),
    ],
    event_options: EventOptions,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write check.csv, check.png and intensity.png here."),
    ] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Test whether a model fits some events."""
    from hawkesctl.cli.check import run

    run(words, event_options, out, as_json=json, force=force)


@app.command(
    epilog=_examples(
        "fit quakes.csv --unit day",
        "fit power-law quakes.csv --unit day --out fit",
        "fit etas quakes.csv --unit day --mark-column mag marks.min=2.5",
        "fit mine.yaml other.yaml trades.csv --type-column side --unit second",
    )
)
@with_event_options
def fit(
    *,
    words: Annotated[
        list[str],
        _argument(
            "[CONFIG]... EVENTS [KEY=VALUE]...",
            "Configs with free parameters, or kernels' types, then an event file. With none, "
            "tries the usual kernels.",
        ),
    ],
    event_options: EventOptions,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write fit.json, model.yaml, forecast.yaml and pictures."),
    ] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Estimate a model from events, and test it."""
    from hawkesctl.cli.fit import run

    run(words, event_options, out, as_json=json, force=force)


@app.command(
    epilog=_examples(
        "forecast quakes.csv --unit day --ahead 30",
        "forecast etas quakes.csv --unit day --mark-column mag marks.min=2.5 marks.max=8 --ahead 7",
        "forecast claims.csv --unit day --mark-column paid marks=lognormal --ahead 365",
        "forecast power-law events.csv --ahead 10 paths=1e5 'quantiles=[0.5,0.995]'",
    )
)
@with_event_options
def forecast(
    *,
    words: Annotated[
        list[str],
        _argument(
            "[CONFIG]... EVENTS [KEY=VALUE]...",
            "As for fit. Overrides such as paths, steps, seed and quantiles shape the forecast.",
        ),
    ],
    ahead: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="How far to forecast, in model units. Required."),
    ] = None,
    event_options: EventOptions,
    out: RunFolder = None,
    threads: Threads = None,
    json: Json = False,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Forecast from events, with the uncertainty of the fit."""
    from hawkesctl.cli.forecast import run
    from hawkesctl.runs.execute import RunOptions

    run(words, ahead, event_options, RunOptions(out, threads, scheduler, force=force), as_json=json)


@app.command(
    epilog=_examples(
        "backtest quakes.csv --unit day --ahead 30",
        "backtest power-law quakes.csv --unit day --ahead 30 --out backtest",
        "backtest cases.csv --count-column cases --unit day --ahead 7 --cuts 10",
    )
)
@with_event_options
def backtest(
    *,
    words: Annotated[
        list[str],
        _argument(
            "[CONFIG]... EVENTS [KEY=VALUE]...",
            "As for fit. With several configs or none, the best at each cut forecasts.",
        ),
    ],
    ahead: Annotated[
        float, typer.Option(metavar="TIME", help="How far each forecast reaches, in model units.")
    ],
    cuts: Annotated[
        int | None,
        typer.Option(
            metavar="K", help="The number of cuts. Default: up to 20 that do not overlap."
        ),
    ] = None,
    event_options: EventOptions,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write backtest.json, backtest.csv and backtest.png."),
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Test forecasts on the record's own past."""
    from hawkesctl.cli.backtest import run

    run(
        words,
        event_options,
        out,
        ahead=ahead,
        cuts=cuts,
        threads=threads,
        scheduler=scheduler,
        as_json=json,
        force=force,
    )


@app.command(
    epilog=_examples(
        "reproduce",
        "reproduce fig-8 --with matched",
        "reproduce all --quick",
        "reproduce my-figure.yaml",
    )
)
def reproduce(
    words: Annotated[
        list[str] | None,
        _argument(
            "[fig-1 ... fig-11 | all | FILE] [KEY=VALUE]...", "With no name, lists the figures."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. Default: a new folder under results/."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use fewer paths.")] = False,
    extra: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="METHOD", help="Add a method to the figures."),
    ] = None,
    threads: Threads = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Regenerate the paper's figures, or your own like them."""
    from hawkesctl.cli.reproduce import run

    run(words or [], out, extra or [], threads, quick=quick, as_json=json, force=force)


@app.command(epilog=_examples("plot results/example"))
def plot(folder: Annotated[Path, _argument("RUN", "The folder of a run or a sweep.")]) -> None:
    """Draw what a run saved, as plot.png in its folder."""
    from hawkesctl.cli.plot import run

    run(folder)


@app.command(epilog=_examples("init", "init my-model", "init omori"))
def init(
    name: Annotated[
        str,
        _argument(
            "[NAME]", "Writes NAME.yaml. A bundled config's or figure's name copies that one."
        ),
    ] = "hawkes",
) -> None:
    """Write a commented config to start from."""
    from hawkesctl.cli.init import run

    run(name)


def main() -> None:
    """Runs the command line, and exits."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    run_and_exit(lambda: app(sys.argv[1:], prog_name="hawkesctl"))
