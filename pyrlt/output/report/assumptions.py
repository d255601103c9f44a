"""What the user laid down in a projection, by targets or by a file, in the reader's words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pyrlt.languages import Message
from pyrlt.notes import Note
from pyrlt.output.view import ResultView

COMPONENTS = ("fertility", "mortality", "migration")
FLOWS = {"immigration": "immigrants", "emigration": "emigrants", "net": "net_migration"}
COMPONENT_OF = {"tfr": "fertility", "e0": "mortality", "e65": "mortality"} | dict.fromkeys(FLOWS.values(), "migration")


class Assumption(NamedTuple):
    flag: str  # stands beside the figures; empty if they do not rest on it
    lines: list[str]


def assumptions(view: ResultView, codes: Iterable[str]) -> dict[str, dict[str, Assumption]]:
    """Returns, by region and component, the file or the targets behind it. One left to its model has no entry."""
    notes = [note for note in view.notes if note.kind == "own-assumptions"]
    return {code: _of_region(view, _own_files(notes, code), code) for code in codes}


def _of_region(view: ResultView, files: Mapping[str, str], code: str) -> dict[str, Assumption]:
    only, found = view.settings.projection.only, {}
    for component in [only] if only else COMPONENTS:
        if file := files.get(f"projected.{component}"):
            found[component] = Assumption(view.words("from_file"), [view.words("file_about", file=file)])
        elif (targets := _targets(view, component, code)).lines:
            found[component] = targets
    return found


def _own_files(notes: Iterable[Note], code: str) -> dict[str, str]:
    """Returns the names of the files. They come from the notes, since one in the data folder is in no setting."""
    messages = (note.message for note in notes if note.region in ("", code))
    return {each.fields["component"].key: each.fields["file"] for each in messages if isinstance(each, Message)}


def _targets(view: ResultView, component: str, code: str) -> Assumption:
    words, regions, settings = view.words, view.regions, getattr(view.settings, component)
    nation = next(each for each in (code, *regions.ancestors(code)) if regions[each].parent is None)
    given = [(nation, settings.targets), (code, settings.region_targets.get(code, {}))]
    lines = [
        f"{view.name(place)}, {words.term('hypothesis', hypothesis).lower()}. {text}."
        for place, targets in given
        if place not in view.withheld
        for hypothesis, target in targets.items()
        if (text := ". ".join(_measures(view, component, target)))
    ]
    others = [other for other, targets in settings.region_targets.items() if targets and other != code]
    summed = code != nation or view.settings.projection.consistency == "bottom-up"
    flagged = bool(lines) or (summed and any(code in regions.ancestors(other) for other in others))
    if component == "fertility" and nation not in view.withheld:  # no flag, since these leave total fertility as it is
        lines += [
            f"{view.name(nation)}, {words.term('hypothesis', hypothesis).lower()}. {text}."
            for hypothesis, target in settings.mean_age_targets.items()
            for text in _measures(view, "mean_age", target)
        ]
    if others := [other for other in others if other not in view.withheld]:
        lines.append(words("targets_elsewhere", regions=view.listed(map(view.name, others))))
    return Assumption(words("with_targets") if flagged else "", lines)


def _measures(view: ResultView, component: str, target: Any) -> Iterator[str]:
    """Yields each measure of one hypothesis with its targets, such as "Total fertility: 1.59 in 2080"."""
    words = view.words
    measures: Mapping[str, Mapping[int, float]]
    if component == "fertility":
        measures = {words("tfr"): target}
    elif component == "mean_age":
        measures = {words("mean_age_at_birth"): target}
    elif component == "mortality":
        measures = {f"{words('e0')}, {words(sex).lower()}": by_year for sex, by_year in target.items()}
    else:
        measures = {words(name): getattr(target, flow) for flow, name in FLOWS.items()}
    for title, by_year in measures.items():
        if values := [words("target_in", value=words.exact(by_year[year]), year=year) for year in sorted(by_year)]:
            yield f"{title}: {'; '.join(values)}"
