"""Refuses the settings that no method of a run reads, and finds a remedy that works."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

from pyrlt.errors import InputError
from pyrlt.settings.closure import Closure
from pyrlt.settings.model import Settings
from pyrlt.settings.overrides import SCOPES
from pyrlt.settings.readers import Condition, Reader, described, readers_of
from pyrlt.settings.resolve import Layer, Resolved, holds, laid_over, nested_keys, preset_hint
from pyrlt.settings.section import Section


class Use(NamedTuple):
    """One way in which a run applies its settings, such as to the tables that have one method and closure."""

    place: str
    facts: Mapping[str, Any] = {}  # what holds there, where that is not simply the setting
    keys: frozenset[str] = frozenset()  # the keys of the closure and of lgm.orders that reach it


# With its second argument, it ignores the choice of regions, periods and components that a command can make.
Uses = Callable[[Settings, bool], list[Use]]
_Way = tuple[Reader, list[tuple[Condition, Any]]]  # with the conditions that the run fails, and what it has instead


class _Changed(NamedTuple):
    key: str
    value: Any
    layer: int
    general: str  # the key, less any sex, region and period


def closure_uses(closure: Closure, place: str) -> list[Use]:
    """Returns a use for each closure that a series can get."""
    return [
        Use(place, {f"closure.{name}": value for name, value in each}, frozenset(f"closure.{key}" for key in keys))
        for each, keys in closure.variants_with_keys.items()
    ]


def refuse_unread(resolved: Resolved, uses: Uses) -> None:
    """Raises an InputError if the user changed a setting to no effect."""
    _refuse_suppression(resolved)
    unread = list(_unread(resolved, uses))
    if not unread:
        return

    def attempt(layer: Layer) -> None:
        if any(_unread(laid_over(resolved, layer), uses)):
            raise InputError("")

    lines = "\n".join(_explain(changed, ways, resolved, uses) for changed, ways in unread)
    # No preset helps a setting of another command.
    raise InputError(lines + (preset_hint(resolved.layers, attempt) if all(ways for _, ways in unread) else ""))


def _refuse_suppression(resolved: Resolved) -> None:
    """A file may hold the settings of other commands, but to pass over these would publish what they withhold."""
    if resolved.job != "tables" and (rules := list(resolved.settings.suppression.rules)):
        origin = next(name for name, layer in reversed(resolved.layers) if holds(layer, ["suppression", rules[0]]))
        flags = " ".join(f"--set suppression.{name}=false" for name in rules)
        raise InputError(
            f"In {origin}: suppression.{rules[0]} withholds only life tables from counts, and this run would publish "
            f"every series. Leave it out, or add {flags}."
        )


def _explain(changed: _Changed, ways: list[_Way], resolved: Resolved, uses: Uses) -> str:
    start = f"In {resolved.layers[changed.layer][0]}: {changed.key}"
    if not ways:
        instead = " Projections have mortality.omega." * (changed.key == "closure.omega")
        return f"{start} is a setting of {readers_of(changed.general)[0].place}.{instead} Leave it out."
    nearest = sorted((unmet for _, unmet in ways), key=len)
    if not nearest[0]:
        return f"{start} is overridden for every table. Leave it out."
    has: dict[str, dict[str, None]] = {}
    for condition, fact in (pair for unmet in nearest if len(unmet) == len(nearest[0]) for pair in unmet):
        if "." in condition.key and isinstance(fact, str):
            has.setdefault(condition.key, {})[fact] = None
    instead = " and ".join(f"{key} = {', '.join(facts)}" for key, facts in has.items())

    def works(choices: dict[str, Any]) -> bool:
        with suppress(InputError):
            other = laid_over(resolved, ("", nested_keys(choices)))
            return all(each.key != changed.key for each, _ in _unread(other, uses))
        return False

    options = ({each.key: each.example for each, _ in unmet} for unmet in nearest)
    choices = next((each for each in options if None not in each.values() and works(each)), {})
    remedy = ", or add" * bool(choices) + "".join(f" --set {k}={str(value).lower()}" for k, value in choices.items())
    where = described((reader for reader, _ in ways), {each.key for unmet in nearest for each, _ in unmet})
    return f"{start} is read only {where}.{f' This run has {instead}.' * bool(has)} Leave it out{remedy}."


def _unread(resolved: Resolved, uses: Uses) -> Iterator[tuple[_Changed, list[_Way]]]:
    """Yields each setting that does not act, with the ways in which this command could read it."""
    known: dict[bool, list[Use]] = {}
    for changed in _changed(resolved):
        if not (readers := readers_of(changed.general)):
            continue
        # A file also serves other runs, and an override says itself which series it is for.
        shared, scoped = changed.layer < resolved.shared_layers, changed.key != changed.general
        if (whole := shared or scoped) not in known:
            known[whole] = uses(resolved.settings, whole)
        if shared and all(use.place != readers[0].place for use in known[whole]):
            continue
        own = [use for use in known[whole] if not scoped or changed.key in use.keys]
        if not any(_reads(use, readers, changed, resolved.settings) for use in own):
            pairs = ((reader, use) for reader in readers for use in own if use.place == reader.place)
            yield changed, [(reader, unmet_conditions(reader, use, resolved.settings)) for reader, use in pairs]


def _reads(use: Use, readers: list[Reader], changed: _Changed, settings: Settings) -> bool:
    if changed.key.startswith("closure."):
        if changed.key not in use.keys:
            return False
    elif changed.key in use.facts and use.facts[changed.key] == changed.value:
        return True  # it asks for what the run does anyway, such as no paths where there are none
    return any(reader.place == use.place and not unmet_conditions(reader, use, settings) for reader in readers)


def unmet_conditions(reader: Reader, use: Use, settings: Settings) -> list[tuple[Condition, Any]]:
    facts = ((c, use.facts[c.key] if c.key in use.facts else attrgetter(c.key)(settings)) for c in reader.conditions)
    return [(condition, fact) for condition, fact in facts if not condition.holds(fact)]


def _changed(resolved: Resolved) -> Iterator[_Changed]:
    """Yields the settings that were given, and differ from what the run would have had without them."""
    settings = resolved.settings
    preset, overrides = Settings(preset=settings.preset), [f"closure.{scope}" for scope in SCOPES]
    method = settings.closure.method  # which brings defaults of its own
    usual = preset if method == preset.closure.method else preset.model_copy(update={"closure": Closure(method=method)})

    def given(key: str, value: Any, general: str, *path: str) -> Iterator[_Changed]:
        layers = [at for at, (_, layer) in enumerate(resolved.layers) if holds(layer, list(path))]
        # A run.json lists every setting, and repeats as it is.
        if layers and not (resolved.repeats and layers[-1] == 0):
            yield _Changed(key, value, layers[-1], general)

    for section, group in settings:
        for name, value in group if isinstance(group, Section) else [("", group)]:
            key = f"{section}.{name}".rstrip(".")
            if key == "lgm.orders":
                for code in value:
                    yield from given(f"{key}.{code}", None, key, section, name, code)
            elif key not in overrides and value != attrgetter(key)(preset if key == "closure.method" else usual):
                yield from given(key, value, key, *key.split("."))
    defaults = [Closure(method=method) for method in {each.method for each in settings.closure.variants}]
    for entry in settings.closure.entries:
        for name, value in entry.changes.items():
            if entry not in usual.closure.entries and all(value != getattr(each, name) for each in defaults):
                scope = next(iter(entry.condition))
                yield from given(f"closure.{entry.key}.{name}", value, f"closure.{name}", "closure", scope)
