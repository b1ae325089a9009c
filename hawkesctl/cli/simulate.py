"""hawkesctl simulate."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from hawkesctl.cli import exits
from hawkesctl.cli.arguments import one_config, split_overrides
from hawkesctl.cli.console import ProgressBar, chatter, figure, note, print_table, warn
from hawkesctl.config.load import load_config
from hawkesctl.methods import METHODS
from hawkesctl.runs.execute import Options, execute
from hawkesctl.runs.folder import to_json


class _Watcher(ProgressBar):
    def started(self, folder: Path) -> None:
        exits.interruption_advice = f"To finish, run the same command with --resume --out {folder}"


def run(words: list[str], options: Options, plot: bool, as_json: bool) -> None:
    source, overrides = one_config(words, default="example")
    if not split_overrides(words)[0]:
        note("No config given: running the bundled example. `hawkesctl init` writes you a copy.")
    with chatter(), closing(_Watcher()) as watcher:
        config = load_config(source, overrides)
        if Path(source).is_dir():  # a run folder, whose file is always config.yaml
            config = replace(config, name=Path(source).resolve().name or config.name)
        folder, record = execute(config, options, watcher)
        if plot:
            from hawkesctl.cli.plot import draw

            draw(folder)
    if as_json:
        print(to_json(record))
    elif "runs" in record:
        _print_sweep(record, folder)
    else:
        _print_run(record, folder)
    for one in record.get("runs", [record]):
        lead = f"{one['folder']}: " if "folder" in one else ""
        warn(lead + message for message in one["summary"]["warnings"])
    if as_json and options.out is None:
        note(f"The files are in {folder}")


def _print_run(record: dict[str, Any], folder: Path) -> None:
    config, summary = record["config"], record["summary"]
    print_table(
        [
            ("Model", _model(config)),
            ("Branching ratio", _branching(summary)),
            ("Method", _method(config, summary)),
            ("Paths", f"{config['paths']:,}, with seed {config['seed']}"),
        ]
    )
    print()
    rows = []
    for name, figures in ("N_T", summary), ("Lambda_T", summary.get("Lambda_T")):
        for key in ("mean", "variance") if figures else ():
            sample, error, exact = figures[key], figures[f"{key}_se"], figures[f"exact_{key}"]
            rows.append((f"{name} {key}", figure(sample), figure(error, 2), figure(exact)))
    print_table(rows, ("", "sample", "std. error", "exact"))
    print()
    quantiles = [
        (name, *(f"{n:,}" for n in summary[key].values()))
        for name, key in (("sample", "quantiles"), ("exact", "exact_quantiles"))
    ]
    print_table(quantiles, ("N_T quantiles", *(f"{float(q):.0%}" for q in summary["quantiles"])))
    print()
    speed = f"{figure(summary['paths_per_second'], 3)} paths a second"
    threads = f"{record['threads']} thread" + "s" * (record["threads"] != 1)
    print_table(
        [
            *_errors(summary),
            ("Speed", f"{speed} ({record['seconds']:.3g} s on {threads})"),
            ("Files", _files(folder)),
        ]
    )


def _model(config: dict[str, Any]) -> str:
    def curve(keys: Any) -> str:
        if not isinstance(keys, dict):
            return f"{keys:g}"
        numbers = [f"{key}={value:g}" for key, value in keys.items() if isinstance(value, float)]
        return f"{keys['type']}({', '.join(numbers)})" if numbers else keys["type"]

    past = f", after {len(config['history']):,} past events" if "history" in config else ""
    return f"kernel {curve(config['kernel'])}, g0 {curve(config['g0'])}, T {config['T']:g}{past}"


def _branching(summary: dict[str, Any]) -> str:
    ratio = summary["branching_ratio"]
    if ratio is None:
        return f"infinite; the kernel's mass up to T is {summary['kernel_mass_to_T']:.4g}"
    return f"{ratio:.4g}" + (" (supercritical)" if ratio > 1 else "")


def _method(config: dict[str, Any], summary: dict[str, Any]) -> str:
    if summary["exact"]:
        return f"{config['method']} (exact)"
    if not METHODS[config["method"]].on_grid:
        return f"{config['method']} (approximate)"
    return f"{config['method']}, {config['steps']:,} steps"


def _errors(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    if (bias := summary["bias"]) and bias["kolmogorov"] is None:
        rows.append(("Bias", "too large to compute"))
    elif bias:
        distance, noise = bias["kolmogorov"], bias["noise"]
        size = "about " * bias["extrapolated"] + f"{distance:.2g} in Kolmogorov distance"
        beside = f"{figure(distance / noise, 2)} times the sampling noise of {noise:.2g}"
        rows.append(("Bias", f"{size}: {beside}"))
    if "factors" in summary:
        off = f"{summary['factors_error']:.2g}"
        rows.append(
            ("Factors", f"{summary['factors']} exponentials misplace {off} of the kernel's mass")
        )
    if "epsilon" in summary:
        lost = f"{summary['lost_mass']:.2g}"
        rows.append(
            ("Shift", f"epsilon = {summary['epsilon']:g} loses {lost} of the kernel's mass")
        )
    if summary.get("capped_steps"):
        rows.append(("Cap at zero", f"acted in {summary['capped_steps']:,.0f} steps"))
    return rows


def _files(folder: Path) -> str:
    return f"{folder}: " + ", ".join(
        sorted(path.name for path in folder.iterdir() if path.is_file())
    )


def _print_sweep(record: dict[str, Any], folder: Path) -> None:
    runs = record["runs"]
    keys = [key for key in runs[0]["swept"] if key not in ("method", "steps")]
    rows = []
    for one in runs:
        config, summary = one["config"], one["summary"]
        bias = summary["bias"] and figure(summary["bias"]["kolmogorov"], 2)
        moments = (
            figure(summary["mean"]),
            figure(summary["mean_se"], 2),
            figure(summary["exact_mean"]),
        )
        swept = (f"{one['swept'][key]!s:.40}" for key in keys)
        rows.append(
            (
                config["method"],
                config["steps"],
                *swept,
                *moments,
                bias or "-",
                f"{one['seconds']:.2g}",
            )
        )
    print_table(rows, ("method", "steps", *keys, "mean", "std. error", "exact", "bias", "seconds"))
    print()
    print_table([("Files", f"{_files(folder)}, and a folder for each of the {len(runs):,} runs")])
