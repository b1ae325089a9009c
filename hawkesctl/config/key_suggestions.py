"""Guesses what was meant by a key that a config does not take.

The key may be another library's name for one of ours, one of ours at the wrong indentation, or a
typo. The guesses are tried in that order.
"""

import difflib
from collections.abc import Collection
from typing import NamedTuple

from hawkesctl.curves.curve import CURVE_TYPES
from hawkesctl.engine.settings import Settings
from hawkesctl.fields import normalise_name
from hawkesctl.model.model import Model
from hawkesctl.model.past_counts import COUNT_KEYS
from hawkesctl.readers.clock import Clock
from hawkesctl.readers.event_file import HISTORY_KEYS

# What papers and other simulators call each of our keys. The names are separated by spaces, and
# are written in lower case with no underscores.
_SYNONYMS = {
    "g0": "mu μ baseline background lambda lambda0 λ nu exogenous baserate rate mu0",
    "kernel": "kernels phi excitation k",
    "T": "endtime tmax tend horizon maxtime duration runtime time end",
    "paths": "npaths numpaths nsim nsims nsimulations simulations samples nsamples realizations "
    "realisations nrealizations replicates trials runs m n",
    "steps": "nsteps numsteps timesteps grid dt",
    "substeps": "subdivisions nsubsteps refine cells",
    "quantiles": "percentiles levels var probs",
    "types": "names labels dimension dimensions dim nodes nnodes ntypes",
    "marks": "magnitudes sizes severity",
    "start": "stationary burnin warmup init initial steadystate",
    "min": "mc m0 mmin minimum threshold xm lower",
    "max": "mmax maximum cap limit upper",
    "mu": "μ meanlog",
    "sigma": "σ sdlog",
    "shape": "alpha α k",
    "scale": "theta θ",
    "weights": "p probs probabilities",
    "reference": "ref m0 mref",
    "amplitude": "amp",
    "seed": "randomseed randomstate rng",
    "method": "scheme algorithm algo solver simulator",
    "save": "output outputs record",
    "history": "past events timestamps",
    "clock": "calendar",
    "unit": "units timeunit",
    "origin": "start date epoch t0",
    "draws": "posterior posteriorsamples parameters params paramsets scenarios",
    "max_events": "maxjumps maxn nmax maxcount maxpoints maxsize eventlimit eventcap stopafter",
    "tolerance": "tol rtol accuracy",
    "epsilon": "eps ε",
    "b": "beta β decay decays rate lambda",
    "c": "alpha α a k scale amplitude jump weight intensity",
    "branching_ratio": "adjacency n eta rho norm mass branching",
    "alpha": "α shape a",
    "H": "hurst",
    "p": "exponent power",
    "delta": "δ cutoff offset shift",
    "t": "time times x tvalues",
    "value": "values y yvalues",
    "terms": "kernels components parts",
    "file": "path csv filename",
    "mean": "offset level",
}
_COMMAND_OPTIONS = ("threads", "out", "plot", "json", "force", "resume", "scheduler")
_ALPHA_SPELLINGS = ("alpha", "α")
# Only so much of a key is compared with ours, since difflib is slow on long text.
_MAX_COMPARED_LENGTH = 60


class _Reparametrisation(NamedTuple):
    """Another way to parametrise a law of marks, whose values need converting to ours.

    Attributes:
        our_key: A key by which the law is recognised.
        other_keys: The keys that people write for it.
        cure: How to convert their values.
    """

    our_key: str
    other_keys: tuple[str, ...]
    cure: str


_REPARAMETRISATIONS = (
    _Reparametrisation(
        "sigma",
        ("mean", "sd", "std", "variance"),
        "mu and sigma are the mean and the standard deviation of log m.",
    ),
    _Reparametrisation("scale", ("rate", "beta"), "Give scale, which is 1 / rate."),
    _Reparametrisation("b", ("beta",), "Give b, which is beta / ln 10."),
)


def cure_for_unknown_key(key: str, known: Collection[str], parent: str) -> str:
    """Returns what to do about a key that its mapping does not take.

    Args:
        key: The key as it was written.
        known: The keys that the mapping does take.
        parent: The mapping's own dotted key, or "" at the top of the config.
    """
    if ":" in key:
        return f"Put a space after the colon: {key.replace(':', ': ', 1):.60}"
    if "=" in key:
        return f"Write it with a colon: {key.replace('=', ': ', 1):.60}"

    listing = f"The keys here are {', '.join(known)}."
    cure = _cure_for_other_convention(key, known)
    if cure is not None:
        return f"{cure} {listing}"

    if parent:
        cure = _cure_for_key_nested_too_deep(key, parent)
    elif "kernel" in known:
        cure = _cure_for_key_at_the_top(key, known)
    if cure is not None:
        return cure

    key_by_spelling = {normalise_name(name): name for name in known}
    spelling = normalise_name(key)[:_MAX_COMPARED_LENGTH]
    close_spellings = difflib.get_close_matches(spelling, key_by_spelling, n=1)
    if close_spellings:
        return f"Did you mean {key_by_spelling[close_spellings[0]]}? {listing}"
    return listing


def _cure_for_other_convention(key: str, known: Collection[str]) -> str | None:
    """Returns the cure if the key is what a paper or another simulator would have here."""
    spelling = normalise_name(key)
    is_law_of_marks = "impact" in known
    if is_law_of_marks:
        if spelling in (*_ALPHA_SPELLINGS, "reference") and "shape" not in known:
            return "It belongs to the impact, as in impact: {type: exponential, alpha: 1}."
        for our_key, other_keys, cure in _REPARAMETRISATIONS:
            if our_key in known and spelling in other_keys:
                return cure
    if spelling in _ALPHA_SPELLINGS and "c" in known and "alpha" not in known:
        return (
            "Did you mean branching_ratio, which is the α of tick and hawkes-rs? "
            "Or c, the jump in intensity, which is hawkesbook's?"
        )
    intended_key = _find_synonym(key, known)
    if intended_key is not None:
        return f"Did you mean {intended_key}?"
    return None


def _find_synonym(key: str, known: Collection[str]) -> str | None:
    """Returns the known key of which `key` is another spelling, or failing that another name."""
    spelling = normalise_name(key)
    for name in known:
        if normalise_name(name) == spelling:
            return name
    for name in known:
        if spelling in _SYNONYMS.get(name, "").split():
            return name
    return None


def _cure_for_key_nested_too_deep(key: str, parent: str) -> str | None:
    """Returns the cure if a key under `parent` belongs at the top of the config."""
    if key in (*Model.model_fields, *Settings.model_fields, "sweep"):
        intended_key = key
    elif parent.startswith("kernel") and _find_synonym(key, ["g0"]) is not None:
        intended_key = "g0"
    else:
        return None
    return f"Did you mean {intended_key}, at the top level? Move it out of {parent}."


def _cure_for_key_at_the_top(key: str, known: Collection[str]) -> str | None:
    """Returns the cure if a key at the top belongs under another, or on the command line."""
    if key in _COMMAND_OPTIONS:
        return f"It is an option of the command: use --{key}."
    if "." in key and key.partition(".")[0] in known:
        return "Dotted keys are for overrides and sweep. Here, indent it under its parent."
    if key == "impact":
        return "Did you mean marks.impact? Indent it under marks."
    if key in Clock.model_fields:
        return f"Did you mean clock.{key}, or history.{key} for a file? Indent it under that key."
    if key in (*HISTORY_KEYS, *COUNT_KEYS):
        return f"Did you mean history.{key}? Indent it under history."

    curve_keys = ["type"]
    for curve_class in CURVE_TYPES.values():
        curve_keys.extend(curve_class.model_fields)
    intended_key = _find_synonym(key, curve_keys)
    if intended_key is not None:
        return f"Did you mean kernel.{intended_key}? A curve's keys go under kernel or g0."
    return None
