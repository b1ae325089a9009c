"""The model that is fitted at each cut: one that keywords describe, or the best of some configs."""

from collections.abc import Mapping
from typing import Any

from hawkesctl.config.explain import unknown_key_error, validated
from hawkesctl.draws.table import one_model_refusal
from hawkesctl.engine.settings import Settings
from hawkesctl.errors import refusal
from hawkesctl.inference.backtest.splits import Observed
from hawkesctl.inference.data.rounding import BinChoice
from hawkesctl.inference.fit import fit
from hawkesctl.inference.parameters.validation import call_for_key
from hawkesctl.inference.selection import Candidate, ModelSelection, Ranking, rank
from hawkesctl.model.model import Model
from hawkesctl.readers.clock import Clock, as_clock

_DEFAULT_PATHS = 2_000  # they give a rank to about 1%, which is plenty for a few dozen cuts
# A backtest looks only at each window's count, whatever a config would save.
_UNUSED_SETTINGS = ("save", "format", "steps", "above")


class Models:
    """The models of a backtest, with the keys that hold at every cut.

    Args:
        selection: The configs to rank at each cut, or None if `keys` alone describe the model.
        keys: Keys of a `Model` and of `Settings`. They replace those of any configs.
        jitter: That of `fit`.
        bin_choice: That of `fit`.

    Attributes:
        end: The user's T, or None.
        clock: The user's clock, or None.
        settings: The keys that say how to simulate a forecast, with `paths` but without `seed`.
        seed: The user's seed, or else 0.
        levels: The user's levels of quantiles, or None.
    """

    def __init__(
        self,
        selection: ModelSelection | None,
        keys: Mapping[str, Any],
        jitter: float | None,
        bin_choice: BinChoice,
    ) -> None:
        self.jitter = jitter
        self.bin_choice = bin_choice
        self._selection = selection
        known_keys = [*Model.model_fields, *Settings.model_fields]
        for key in keys:
            if key not in known_keys:
                raise unknown_key_error(key, known_keys)
        self._keys = {key: value for key, value in keys.items() if value is not None}
        self._configs = [] if selection is None else selection.config_keys()

        self.end: float | None = self._common("T")
        if self.end is not None:
            self.end = validated(Model, kernel=0, g0=1, T=self.end).T
        self.clock: Clock | None = call_for_key("clock", as_clock, self._common("clock"))

        self.settings = {"paths": _DEFAULT_PATHS} | self._given_settings()
        if "draws" in self.settings:
            raise one_model_refusal("backtest")
        settings = validated(Settings, **self.settings)
        self.seed = settings.seed or 0
        self.levels = settings.quantiles
        self.settings.pop("seed", None)

    def fit(self, data: Observed, keys_of_cut: Mapping[str, Any]) -> Ranking:
        """Fits each model to the data, with some keys in place of the user's."""
        keys = {key: value for key, value in self._keys.items() if key in Model.model_fields}
        keys |= keys_of_cut
        if self._selection is None:
            found = fit(data, jitter=self.jitter, bin=self.bin_choice, seed=self.seed, **keys)
            return rank([Candidate("", found, {})])
        # `max_events` is for the forecasts, and so deserves no note from the fit.
        keys |= {"seed": self.seed, "max_events": None}
        return self._selection.fit(data, jitter=self.jitter, bin=self.bin_choice, keys=keys)

    def _given_settings(self) -> dict[str, Any]:
        """Returns the settings that the keys give, or else the first config that has each."""
        settings: dict[str, Any] = {}
        for keys in (self._keys, *self._configs):
            for key, value in keys.items():
                is_used = key in Settings.model_fields and key not in _UNUSED_SETTINGS
                if is_used and value is not None:
                    settings.setdefault(key, value)
        return settings

    def _common(self, key: str) -> Any:
        """Returns the value of a key on which all models have to agree, or None if none has it."""
        if key in self._keys:
            return self._keys[key]
        values = [keys[key] for keys in self._configs if keys.get(key) is not None]
        if any(value != values[0] for value in values):
            raise refusal(
                key,
                "differs between the configs, which have to be cut at the same times.\n"
                f"Give one for all, as the override {key}=...",
            )
        return values[0] if values else None
