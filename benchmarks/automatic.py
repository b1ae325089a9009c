"""`method: auto` beside the two choices that it has."""

import multiprocessing

import hawkesctl as hk
from benchmarks.measure import (
    bundled_model,
    format_duration,
    format_ratio,
    print_table,
    time_simulate,
)
from hawkesctl.engine.choice import fastest_exact_method
from hawkesctl.engine.settings import Settings

_PATIENCE = 6  # a choice that takes this many times as long as auto is stopped: it cannot be best


def _burst(base: float, start: float, stop: float, rate: float) -> hk.Sum:
    """Returns a baseline that is `base`, plus `rate` from `start` to `stop`."""
    return hk.Sum(terms=[base, hk.Table(t=[start, stop], value=[rate, rate])])


def _cases():
    """Yields the name, model, paths and other settings of each piece of work."""
    monthly = hk.Model(kernel=hk.Exponential(c=6.8, b=8), g0=1, T=36)
    power_law = hk.PowerLaw(branching_ratio=0.8, delta=0.001, p=1.3)
    totals = ["N_T", "Lambda_T"]
    everything = ["N", "Lambda", "intensity"]
    for name, paths, save in (
        ("paper-exponential", 10**3, totals),
        ("paper-exponential", 3 * 10**4, totals),
        ("paper-exponential", 10**6, totals),
        ("paper-exponential", 10**5, ["intensity"]),
        ("paper-exponential", 10**5, everything),
        ("paper-gamma", 10**6, ["N"]),
        ("paper-fractional", 10**5, totals),
        ("paper-fractional", 10**4, everything),
        ("omori", 10**5, everything),
        ("order-flow", 10**2, totals),
    ):
        yield name, bundled_model(name), paths, {"save": save}
    busy = bundled_model("order-book", "g0=[600,500]", "T=20")
    yield "order-book, g0 × 1,000, 5 steps", busy, 3_000, {"save": ["N"], "steps": 5}
    yield "Exp(6.8, 8), 36 steps", monthly, 60_000, {"save": ["N"], "steps": 36}
    fast = hk.Model(kernel=hk.Exponential(c=80, b=100), g0=1, T=100)
    yield "Exp(80, 100), T 100", fast, 10**4, {"save": ["intensity"]}
    early = hk.Model(kernel=hk.Exponential(c=21, b=30), g0=_burst(0.1, 5.099, 5.1, 2e4), T=10)
    yield "a burst at a step's end", early, 20_000, {"save": ["N"]}
    closing = hk.Model(kernel=power_law, g0=_burst(1, 23_399, 23_400, 2e4), T=23_400)
    yield "a closing burst, power law", closing, 10**3, {"save": totals}
    late = hk.Model(kernel=hk.Gamma(c=2250, b=50, alpha=2), g0=_burst(0, 364.9, 365, 1e3), T=365)
    yield "a closing burst, gamma", late, 10**4, {"save": totals}


def _report_seconds(model, paths, keys, queue) -> None:
    """Puts the times of two runs on the queue, with None for a run that does not count."""
    try:
        for _ in range(2):
            timed = time_simulate(model, paths, repeats=1, **keys)
            # A grid that misses the tolerance does not count.
            queue.put(None if timed.result.warnings else timed.seconds)
    except hk.InputError:
        queue.put(None)


def _seconds_within(model: hk.Model, paths: int, keys: dict, limit: float) -> float | None:
    """Times a method in a process that is stopped after `limit` seconds. None if no run counts."""
    context = multiprocessing.get_context("fork")
    queue = context.SimpleQueue()
    process = context.Process(target=_report_seconds, args=(model, paths, keys, queue))
    process.start()
    process.join(limit)
    process.kill()
    times = []
    while not queue.empty():
        times.append(queue.get())
    return min(filter(None, times), default=None)


def _compile_loops() -> None:
    """Runs every kind of work once, so that the child processes inherit the compiled loops."""
    for name in "paper-exponential", "omori", "order-book":
        for how in {"method": "population"}, {"method": "matched", "steps": 4, "substeps": 32}:
            for save in ["Lambda_T"], ["N"], ["intensity"], ["N", "Lambda", "intensity"]:
                time_simulate(bundled_model(name), 64, repeats=1, save=save, **how)


def _rows():
    _compile_loops()
    for name, model, paths, keys in _cases():
        auto = time_simulate(model, paths, repeats=3, **keys)
        method = auto.result.config["method"]
        limit = _PATIENCE * auto.seconds + 1
        exact = {"method": fastest_exact_method(model, Settings(**keys))}
        grid = {"method": "matched", "substeps": "auto"}
        choices = [_seconds_within(model, paths, keys | how, limit) for how in (exact, grid)]
        best = min(filter(None, choices), default=auto.seconds)
        shown = (
            format_duration(seconds) if seconds else "slower, or unable" for seconds in choices
        )
        work = f"{name}, {paths:,} paths, {' '.join(keys['save'])}"
        yield (
            work,
            f"`{method}`, {format_duration(auto.seconds)}",
            *shown,
            *format_ratio(auto.seconds / best, most=3),
        )


def run() -> None:
    header = "Work", "`auto`", "Exact", "`matched`", "Over the better", "Target"
    print_table("Choosing by cost", header, _rows())
