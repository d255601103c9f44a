"""What a run does about the anomalies in the counts that it uses."""

from collections.abc import Iterable

import numpy as np

from pyrlt.data.anomalies import apply_rules
from pyrlt.data.anomalies.finding import Finding
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.anomalies.unexplained import PANDEMIC, unexplained_sex
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import PEOPLE
from pyrlt.languages import Message
from pyrlt.notes import SCREENED, Level, NoteLog, years_in
from pyrlt.settings import Settings

PANDEMIC_FACTOR = 1.6
# Revisions, boundary changes and waves of births or migrants reach these factors in sound data.
REAL = {"cohort-jump": 1.5, "old-cohorts": 1.5, "heaped-ages": 1.5, "unbalanced": 1.05, "regions": 1.25, "births": 1.5}
BETWEEN_YEARS = ("copied-year", "cohort-jump", "old-cohorts", "death-level")
OLDEST = 85  # estimates of single cohorts are poor from this age, and from 95 so are those of all together


def screen(
    view: Completion, selection: Selection, settings: Settings, note_log: NoteLog, sexes: Iterable[str]
) -> list[Finding]:
    """Notes what looks wrong in the counts of these sexes, and returns the findings that a run refuses."""
    wanted = {*sexes}
    found = [f for f in apply_rules(view, selection) if f.sex in wanted or "total" in (f.sex, *wanted)]
    note_findings(view.dataset, found, note_log)
    return refused_findings(view, found, settings)


def refused_findings(view: Completion, findings: list[Finding], settings: Settings) -> list[Finding]:
    """Returns the findings that no real event explains, and that the settings do not accept."""
    said, refused = _odd_years(findings), []
    for each in findings:
        # The break into an odd year, or back from it, is that year's own finding over again.
        again = each.kind == "break" and any((each.region, str(int(each.years) - lag)) in said for lag in (0, 1))
        if again or each.kind in settings.screening.accept or _level(view.dataset, each) != "warning":
            continue
        if sex := unexplained_sex(view, each):
            refused.append(each._replace(sex=sex))
    return sorted(refused, key=lambda each: SCREENED.index(each.kind))  # those that name the ages come first


def years_spoilt(finding: Finding) -> set[int]:
    """Returns the years whose rates a finding bears on. A 1 January also ends the year before."""
    is_date = finding.kind == "spike" and finding.table == "population"
    return {year - lag for year in years_in(finding.years) for lag in range(1 + is_date)}


def _odd_years(findings: list[Finding]) -> set[tuple[str, str]]:
    return {(each.region, each.years) for each in findings if each.kind in ("deaths-drop", "deaths-rise")}


def note_findings(dataset: Dataset, findings: list[Finding], note_log: NoteLog) -> None:
    said = _odd_years(findings)
    for each in findings:
        if each.table != "deaths" or each.kind not in ("break", "spike") or (each.region, each.years) not in said:
            note_log.add(_level(dataset, each), described(each), each.region, 1, years_in(each.years))


def described(finding: Finding) -> Message:
    """Returns the figures and their meaning as one note, of the finding's kind."""
    return Message(f"{finding.kind}.noted", figures=finding.message, meaning=finding.meaning, sex=finding.sex)


def remedy(findings: Iterable[Finding], settings: Settings) -> str:
    """Returns the advice that lifts all these refusals, and keeps what is accepted already."""
    kinds = dict.fromkeys([*settings.screening.accept, *(each.kind for each in findings)])
    return Message("remedy.counts", kind='", "'.join(kinds))


def _level(dataset: Dataset, finding: Finding) -> Level:
    """Returns "info" for what sound data also show, so that warnings stay rare and strict runs go on."""
    expected = finding.observed if np.isnan(finding.expected) else max(finding.expected, 0)
    factor = np.exp(abs(np.log((finding.observed + 1) / (expected + 1))))
    return "info" if factor < _real_factor(dataset, finding) else "warning"


def _real_factor(dataset: Dataset, finding: Finding) -> float:
    """Returns how far from the expected count a finding of this kind may lie in sound data."""
    kind, table, years = finding.kind, finding.table, set(years_in(finding.years))
    jumps = kind in ("break", "spike")
    no_infant_peak = kind == "deaths-by-age" and finding.ages == "0" and 0 < finding.observed < finding.expected
    if (kind in BETWEEN_YEARS or no_infant_peak) and _is_stationary(dataset, finding):
        return np.inf
    if jumps and table in PEOPLE:
        # A large cohort that comes of age moves the number of the old, as migrants move that of a region.
        is_whole = dataset.hierarchy[finding.region].parent is None and not dataset.first_age
        return 0 if is_whole else REAL["regions"]
    if jumps and table != "deaths":
        return np.inf if table in ("immigration", "emigration") else REAL["births"]
    if kind == "cohort-jump" and finding.message.fields["age"] >= OLDEST:
        return np.inf
    if kind == "deaths-by-age" and finding.ages == "95+" and finding.observed:
        return np.inf
    if jumps or kind == "deaths-rise" or finding.message.key == "deaths-by-age.years":
        rises = finding.observed > finding.expected
        if years <= PANDEMIC if rises else jumps and {year - 1 for year in years} <= PANDEMIC:
            return PANDEMIC_FACTOR
    return REAL.get(kind, 0)


def _is_stationary(dataset: Dataset, finding: Finding) -> bool:
    """Tells whether deaths and people are the same in every year, as in a model population."""
    tables = (dataset.counts.get("deaths", dataset.people), dataset.people)
    totals = ({counts.total(finding.region, finding.sex, year) for year in counts.years} for counts in tables)
    return all(len(each - {None}) == 1 for each in totals)
