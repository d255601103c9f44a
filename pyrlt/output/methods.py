"""How the life tables of a run were made, in sentences."""

from statistics import NormalDist

import pandas as pd

from pyrlt.languages import Message
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.output.ages import has_limits, open_groups, stays_in_groups
from pyrlt.output.view import ResultView
from pyrlt.settings import Settings


def method_names(tables: pd.DataFrame) -> pd.Series:
    """Returns each table's method, as the word file names it."""
    methods = tables["method"].astype(object)
    return methods.mask((methods == "crude") & (tables["basis"] == "central"), "crude-rates")


def limit_methods(tables: pd.DataFrame, settings: Settings) -> list[str]:
    """Returns the methods of the limits that the tables have: chiang, delta, both or neither."""
    closures = tables.loc[has_limits(tables), "closure"].unique()
    by_closure = {name: "chiang" for name, model in CLOSURES.items() if model.keeps_groups}
    return sorted({by_closure.get(name, settings.intervals.method) for name in closures})


def confidence_level(tables: pd.DataFrame, settings: Settings) -> float:
    """Returns the level of the limits. A z of the user's own decides it for Chiang's."""
    z = settings.intervals.z
    if z and limit_methods(tables, settings) == ["chiang"]:
        return round(2 * NormalDist().cdf(z) - 1, 4)
    return settings.intervals.level


def describe_methods(view: ResultView) -> list[str]:
    """Describes the methods, the basis, the closures, the rounding and the limits."""
    words, tables = view.words, view.frames["life_expectancy"]
    lines = [
        f"{words.term('method', method)}: {view.listed(same['name'], 30)}."
        for method, same in tables.groupby(method_names(tables), sort=False)
    ]
    if (tables["method"] == "whittaker").any():
        lines.append(_whittaker(view))
    if (tables["basis"] == "cohorts").any():
        lines.append(words("about_cohorts"))
    if (tables["basis"] == "central").any():
        lines += _central_rates(view)
    if (grouped := stays_in_groups(view, tables)).any():
        some = words("about_groups_some", regions=view.listed(tables.loc[grouped, "name"], 30))
        lines.append(words("about_groups") if grouped.all() else some)
    closures = [name for name in tables["closure"].dropna().unique() if name]
    lines += [words("about_closure", closure=words.term("closure", name)) for name in closures]
    if ages := open_groups(tables):
        lines.append(words("about_open", ages=ages))
    if len(closures) > 1 or tables["basis"].nunique() > 1:
        lines.append(words("about_mixed"))
    return lines + _radix_and_rounding(view) + _limits(view, tables)


def _whittaker(view: ResultView) -> str:
    words, chosen = view.words, view.settings.whittaker
    fit = words.term("whittaker", chosen.fit if chosen.fit == "poisson" else chosen.weights)
    penalty = words("whittaker_reml") if chosen.penalty == "reml" else words.exact(chosen.penalty)
    # The data may have fewer ages than the setting asks for.
    terms = view.frames["coefficients"]["term"].unique()
    ages = [int(term.removeprefix("log_m_")) for term in terms if term.startswith("log_m_")]
    first, last = min(ages), max(ages)
    return words("about_whittaker", first=first, last=last, fit=fit, order=chosen.order, penalty=penalty)


def _central_rates(view: ResultView) -> list[str]:
    words, chosen = view.words, view.settings.central
    messages = (note.message for note in view.notes if note.kind == "person-years")
    keys = sorted({message.key for message in messages if isinstance(message, Message)})
    sources = "; ".join(words.term("person_years", key.partition(".")[2]) for key in keys)
    a0 = words(f"a0_{chosen.a0}") if isinstance(chosen.a0, str) else words("a0_given", years=words.exact(chosen.a0))
    conversion = [words(f"about_{chosen.conversion}"), *[words("about_q0_births")] * (chosen.q0 == "births")]
    infants = [words("about_a0", a0=a0)] if view.frames["life_expectancy"]["a0"].notna().any() else []
    return [words("about_central", sources=sources), " ".join(conversion), *infants]


def _radix_and_rounding(view: ResultView) -> list[str]:
    words, chosen = view.words, view.settings.tables
    rounded = {"q": chosen.q_decimals, "l": chosen.l_decimals}
    lines = [words(f"about_{name}_decimals", count=count) for name, count in rounded.items() if count is not None]
    start = "about_late_radix" if view.first_age else "about_radix"
    return [words(start, radix=words.exact(chosen.radix)), *lines]


def _limits(view: ResultView, tables: pd.DataFrame) -> list[str]:
    words, chosen, methods = view.words, view.settings.intervals, limit_methods(tables, view.settings)
    if not methods:
        return []
    parts = [words("about_intervals", level=words.percent(confidence_level(tables, view.settings)))]
    for method in methods:
        parts.append(words("about_late_delta" if method == "delta" and view.first_age else f"about_{method}"))
        if method == "chiang" and open_groups(tables):
            parts.append(words("about_with_open" if chosen.open_group else "about_without_open"))
            parts += [words("about_binomial_open")] * (chosen.open_variance == "binomial")
        if method == "chiang" and chosen.z:
            parts.append(words("about_z", z=words.exact(chosen.z)))
    return [" ".join(parts)]
