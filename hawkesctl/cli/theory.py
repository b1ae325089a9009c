"""hawkesctl theory."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from hawkesctl.api import exact_law
from hawkesctl.cli.arguments import free_files, one_config, single_run
from hawkesctl.cli.console import chatter, figure, print_table, print_written, warn
from hawkesctl.config.load import load_config
from hawkesctl.errors import InputError
from hawkesctl.runs.export import write_columns
from hawkesctl.runs.folder import make_folder, to_json
from hawkesctl.theory.law import ExactLaw

_VALUES = {
    "mean": "Mean of N_T",
    "variance": "Variance of N_T",
    "laplace_N": "E exp(w N_T)",
    "laplace_Lambda": "E exp(w Lambda_T)",
}


def run(words: list[str], w: float | None, out: Path | None, as_json: bool, force: bool) -> None:
    files = free_files(out, ("law.csv", "law.png"), force) if out else []
    with chatter():
        config = load_config(*one_config(words))
        chosen = single_run(config, "theory")
        keys = ("steps", "paths", "save", "tolerance", "factors")
        settings = {key: getattr(chosen.settings, key) for key in keys}
        method = None if chosen.settings.method == "auto" else chosen.settings.method
        try:
            law = exact_law(chosen.model, w=w, method=method, **settings)
        except InputError as error:
            raise config.locate(error) from None
    if out:
        from hawkesctl.plots.law import law_figure

        make_folder(out)
        write_columns(files[0], ("n", "pmf", "cdf"), [(law.n, law.pmf, law.cdf)])
        law_figure(law, config.name).savefig(files[1])
    if as_json:
        print(to_json(_as_record(law)))
    else:
        _print(law)
        if files:
            print_written(files)
    warn(law.warnings)


def _as_record(law: ExactLaw) -> dict[str, Any]:
    record = {key: getattr(law, key) for key in (*_VALUES, "w", "quantiles", "errors", "warnings")}
    return record | ({"scheme": asdict(law.scheme)} if law.scheme else {})


def _print(law: ExactLaw) -> None:
    scheme = law.scheme
    header = ["", "exact", "its error"]
    rows = [
        [label, figure(getattr(law, key), 10), f"{law.errors[key]:.0e}"]
        for key, label in _VALUES.items()
    ]
    if scheme:
        header += [f"{scheme.method}, {scheme.steps:,} steps", "its bias"]
        for row, key in zip(rows, _VALUES, strict=True):
            value = getattr(scheme, key)
            row += [figure(value, 10), figure(value - getattr(law, key), 2)]
    print_table(rows, header)
    print(f"\nThe transforms are at w = {law.w:.6g}. The cdf is right to {law.errors['cdf']:.0e}.")
    if scheme:
        cap = " This leaves out its cap at zero." * (scheme.method == "resolvent")
        print(
            f"The scheme's law of N_T is {figure(scheme.kolmogorov, 2)} away "
            f"in Kolmogorov distance.{cap}"
        )
    print()
    levels = (f"{100 * level:g}%" for level in law.quantiles)
    print_table([("N_T", *(f"{n:,}" for n in law.quantiles.values()))], ("Quantiles", *levels))
