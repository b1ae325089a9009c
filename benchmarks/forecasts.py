"""The time of posterior draws beside NUTS, and that of whole forecasts beside fits."""

import io
import itertools
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr
from functools import partial
from importlib.util import find_spec

import hawkesctl as hk
from benchmarks.fitting import EXPONENTIAL, POWER_LAW, Record, omi, ours, record
from benchmarks.measure import best_of, format_duration, format_ratio, print_table
from hawkesctl.inference.results.fit import posterior_of

_EFFECTIVE_DRAWS = 2_000
_NUTS_DRAWS = 4_000
# Both records have about 3.3 events in a unit of time, so a path has about 100.
_AHEAD = 30
_MOST_GIGABYTES = 1.5


def _our_seconds_for_draws(events: Record) -> float:
    """Returns the time to fit and to draw, for so many effective draws."""
    count = int(1.1 * _EFFECTIVE_DRAWS)
    seconds, posterior = best_of(lambda: posterior_of(ours(events), count, 1, None), 4)
    return seconds * max(_EFFECTIVE_DRAWS / posterior.effective_draws, 1.0)


def _nuts_seconds_for_draws(events: Record) -> float:
    """Returns the same for intensify. Its time is fitted as a set-up plus a cost for each draw."""
    import intensify as its
    import jax
    from intensify.core.inference.bayesian import BayesianInference

    jax.config.update("jax_enable_x64", True)

    def sample(draws: int) -> float:
        start = its.Hawkes(mu=0.5, kernel=its.ExponentialKernel(alpha=0.5, beta=1.0))
        engine = BayesianInference(num_samples=draws)
        with redirect_stderr(io.StringIO()):  # It has a progress bar.
            result = engine.fit(start, events.times, events.times[-1])
        return min(result.effective_sample_size_.values())

    sample(10)  # JAX starts up in its first call.
    set_up = best_of(partial(sample, 10), 1).seconds
    seconds, effective_draws = best_of(partial(sample, _NUTS_DRAWS), 1)
    return set_up + (seconds - set_up) * _EFFECTIVE_DRAWS / effective_draws


def _whole_forecast(events: Record, kernel: str) -> hk.Paths:
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        return hk.forecast(ours(events, kernel=kernel), _AHEAD, seed=1, threads=1)


def _long_record(kernel: str) -> None:
    """Prints the times of a fit and of a whole forecast, and the process's peak memory."""
    import resource

    events = record(EXPONENTIAL if kernel == "exponential" else POWER_LAW, 10**6)
    repeats = 3 if kernel == "exponential" else 1
    _whole_forecast(record(POWER_LAW, 3_000), kernel)  # This loads the compiled loops.
    fit_seconds = best_of(partial(ours, events, kernel=kernel), repeats).seconds
    seconds = best_of(lambda: len(_whole_forecast(events, kernel).N_T), repeats).seconds
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(fit_seconds, seconds, kilobytes / 1e6)


def _rows_beside_peers() -> Iterator[tuple[str, ...]]:
    events = record(EXPONENTIAL, 5_000)
    work = "2,000 effective draws, exponential, 5,000 events"
    seconds = _our_seconds_for_draws(events)
    if find_spec("numpyro") is None:
        yield work, format_duration(seconds), "NumPyro is not installed", "", ""
    else:
        theirs = _nuts_seconds_for_draws(events)
        against = f"intensify's NUTS: {format_duration(theirs)}"
        yield work, format_duration(seconds), against, *format_ratio(seconds / theirs, most=0.05)

    events = record(POWER_LAW, 6_000)
    work = "fit and 10,000 paths, power law, 6,000 events"
    seconds = best_of(partial(_whole_forecast, events, "power-law"), 3).seconds
    if find_spec("Hawkes") is None:
        yield work, format_duration(seconds), "Hawkes is not installed", "", ""
    else:
        theirs = best_of(partial(omi, events), 1).seconds
        against = f"Omi's Hawkes, the fit alone: {format_duration(theirs)}"
        yield work, format_duration(seconds), against, *format_ratio(seconds / theirs, most=0.5)


def _rows_of_long_records() -> Iterator[tuple[str, ...]]:
    for kernel in ("exponential", "power-law"):
        code = f"from benchmarks.forecasts import _long_record; _long_record({kernel!r})"
        output = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
        fit_seconds, seconds, gigabytes = map(float, output.stdout.split())
        memory = f"{gigabytes:.2f} GB" + (" **missed**" if gigabytes > _MOST_GIGABYTES else "")
        yield (
            f"fit and 10,000 paths, {kernel}, 10⁶ events",
            f"{format_duration(seconds)}, {memory}",
            f"our fit alone: {format_duration(fit_seconds)}",
            *format_ratio(seconds / fit_seconds, most=10),
        )


def run() -> None:
    # A child's peak memory starts from this process's, so those rows come before JAX is loaded.
    rows = itertools.chain(_rows_of_long_records(), _rows_beside_peers())
    print_table("Forecasts", ("Work", "Ours", "Against", "Time ratio", "Target"), rows)
