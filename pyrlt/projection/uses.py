"""The models that a projection really uses, by which its settings are judged."""

from collections.abc import Collection
from typing import Any

from pyrlt.data.dataset import Dataset
from pyrlt.projection.scope import COMPONENTS, FLOWS, flows_in
from pyrlt.settings import Settings
from pyrlt.settings import readers as places
from pyrlt.settings.closure import FIRST_FIT, Closure
from pyrlt.settings.overrides import SCOPES
from pyrlt.settings.unread import Use


def projection_uses(
    dataset: Dataset,
    replaced: Collection[str],
    settings: Settings,
    whole: bool,
    backtest: bool = False,
    given: Collection[str] = (),
) -> list[Use]:
    """Returns a use for each component and mortality model.

    Files give the components in `given`, and in those that are `replaced` no model runs beside them.
    """
    only = None if whole else settings.projection.only
    components = [only] if only else COMPONENTS
    facts: dict[str, Any] = {f"{name}.file": name in replaced and not whole for name in COMPONENTS}
    facts |= {f"own {name}": whole or name in given for name in COMPONENTS}
    facts[places.REGIONS] = whole or (len(dataset.hierarchy) > 1 and settings.projection.level > 0)
    facts["future"] = whole or not backtest
    if whole:
        facts |= {"paths.simulations": 1, "projection.to": None}
    elif "mortality" not in components:
        facts |= {"paths.simulations": 0, "annuities.ages": []}
    elif backtest:
        facts["annuities.ages"] = []

    named = [places.PROJECTIONS, places.BACKTESTS if backtest else places.FUTURE]
    named += [places.POPULATION] * (not only) + [places.FERTILITY] * ("fertility" in components)
    uses = [Use(place, facts) for place in named]
    if "mortality" in components:
        tried = settings.backtest.models if backtest or whole else []
        models = [*tried, settings.mortality.model] if whole or not tried else tried
        closure = settings.closure.in_projections
        names = Closure.model_fields.keys() - SCOPES if closure is settings.closure else {"method", *FIRST_FIT}
        own = facts | {f"closure.{name}": value for name, value in closure} | {"backtest.models": tried * (not whole)}
        keys = frozenset(f"closure.{name}" for name in names)
        uses += [Use(places.MORTALITY, own | {"mortality.model": model}, keys) for model in models]
    if "migration" in components:
        options, both = settings.migration, len(flows_in(dataset)) == len(FLOWS)
        has_flows = options.source == "flows" or (options.source == "reconciled" and both)
        own = facts | {places.BOTH_FLOWS: both} | ({} if has_flows else {"migration.model": "reverting"})
        uses.append(Use(places.MIGRATION, own))
    return uses
