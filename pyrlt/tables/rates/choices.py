"""Settles the settings of `from-rates` that follow from what else the user set."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyrlt.languages import Message
from pyrlt.run import Run
from pyrlt.settings import Settings
from pyrlt.settings.readers import RATES
from pyrlt.settings.section import with_values
from pyrlt.settings.unread import Use, closure_uses


def settle_rates(run: Run, layers: Sequence[Mapping[str, Any]], *places: str) -> None:
    """Makes the choices for a run from given rates, and refuses the settings that it then does not read."""

    def uses(settings: Settings, whole: bool) -> list[Use]:
        # A remedy is tried as one more layer.
        tried = {key: value for key, value in settings.rates if value != getattr(run.settings.rates, key)}
        made = with_choices_made(settings, [*layers, {"rates": tried}]).rates
        facts = {f"rates.{key}": value for key, value in made if value != getattr(settings.rates, key)}
        return [use._replace(facts={**use.facts, **facts}) for use in closure_uses(settings.closure, RATES)]

    run.refuse_unread(uses, *places)
    run.resolved = replace(run.resolved, settings=with_choices_made(run.settings, layers))


def settle_annuities(run: Run, layers: Sequence[Mapping[str, Any]]) -> None:
    """Leaves the annuities out unless this run asks for them, so that run.json says that there were none.

    A settings file or a Settings object does not ask, since its section may be meant for projections.
    """
    keys, shared = [set(layer.get("annuities", {})) for layer in layers], run.resolved.shared_layers
    stored, given = (set().union(*each) - {"cohorts", "all_regions"} for each in (keys[:shared], keys[shared:]))
    record = run.resolved.repeats
    # A run.json with no frequency lists the defaults, from before `from-rates` read them.
    if given or (record and record.get("command", "from-rates") == "from-rates" and "frequency" in stored):
        return
    if stored and run.settings.annuities.ages and not record:
        run.note_log.add("info", Message("annuities-unasked", age=run.settings.annuities.ages[0]))
    run.resolved = replace(run.resolved, settings=with_values(run.settings, "annuities", ages=[]))


def with_choices_made(settings: Settings, layers: Iterable[Mapping[str, Any]]) -> Settings:
    """Returns the settings with rates.keep and rates.a0_from filled in.

    run.json lists every default, so it must hold these choices themselves to repeat its run. One from before they
    existed names a cut and rates.ax, and so keeps its figures.
    """
    keep, a0_from = True, "central" if settings.tables.basis == "central" else "rates"
    for layer in layers:
        rates = layer.get("rates", {})
        keep = keep and not _names_cut(layer.get("closure"))
        a0_from = "rates" if "ax" in rates else "central" if "a0" in layer.get("central", {}) else a0_from
        keep = keep if rates.get("keep") is None else bool(settings.rates.keep)
        a0_from = rates.get("a0_from") or a0_from
    return with_values(settings, "rates", keep=keep, a0_from=a0_from)


def _names_cut(closure: Any) -> bool:
    return isinstance(closure, Mapping) and ("cut" in closure or any(map(_names_cut, closure.values())))
