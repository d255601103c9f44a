"""--explain for a projection: the search, the test of what it found, and its account."""

from typing import Any

import numpy as np
import pandas as pd

from pyrlt.exports.views import Frames
from pyrlt.projection.api import uses_with
from pyrlt.projection.given.files import find_file, named_files
from pyrlt.run import Run
from pyrlt.settings import Settings
from pyrlt.settings.model import DEFAULT_PRESETS
from pyrlt.settings.resolve import nested_keys
from pyrlt.settings.section import merged
from pyrlt.validating.against import Terms
from pyrlt.validating.agreement import Agreement, located
from pyrlt.validating.explain.search import FEWEST_FIGURES
from pyrlt.validating.explain_projection.case import Case
from pyrlt.validating.explain_projection.conventions import CONVENTIONS
from pyrlt.validating.explain_projection.population import cohorts
from pyrlt.validating.explain_projection.search import STAGES, closest_trial
from pyrlt.validating.explain_projection.trial import Figures, Stage, Trial
from pyrlt.validating.explanation import Explanation, StageResult, differences, effect_on
from pyrlt.validating.found_settings import changes_between, only_read, whole_file
from pyrlt.validating.subject import Built
from pyrlt.validating.task import Task

_HEADLINES = {"population": ("the population", 0), "tfr": ("total fertility", 3), "net_migration": ("net migration", 0)}


def explain_projection(run: Run, asked: Settings, task: Task, terms: Terms, agreement: Agreement) -> Explanation:
    """Explains the run's `agreement`. `asked` are its settings before its tables of assumptions decided some."""
    if agreement.cells["ok"].all():
        return Explanation({}, 0, 0, 0, 0, _whole_file(run, task, asked, asked.preset, {}), passes=agreement.passed)
    present = run.settings.model_copy(update={"strict": False})
    first = best = Figures(Case(run.dataset, task, terms), present).first
    stages: tuple[StageResult, ...] = ()
    remarks = [f"Too few figures to tell a convention: {len(first.ok)}."]
    if len(first.ok) >= FEWEST_FIGURES:
        best = closest_trial(first, run.progress)
        stages, remarks = _judged(best)
    found, case, after, effect = best.settings, best.figures.case, agreement, ""
    changes = only_read(changes_between(present, found), found, uses_with(run, task.assumptions)(found, True))
    if changes:
        after = case.compare(built := case.build(found))
        effect = _effect(task, built, first.figures.built, found.mortality.ages[0])
    if after.cells["ok"].all():
        remarks += after.still_incomplete
    return Explanation(
        changes,
        float(first.errors(np.ones_like(first.ok)).mean()),
        float(best.errors(np.ones_like(best.ok)).mean()),
        int((~agreement.cells["ok"]).sum()),
        int((~after.cells["ok"]).sum()),
        settings=_whole_file(run, task, asked, found.preset, changes_between(present, found)),
        stages=stages,
        differences=differences(CONVENTIONS, changes, found, present, Settings(preset=DEFAULT_PRESETS["projection"])),
        effect=effect,
        remarks=tuple(remarks),
        passes=after.passed,
    )


def _whole_file(run: Run, task: Task, asked: Settings, preset: str, changes: dict[str, Any]) -> dict[str, Any]:
    found = Settings.model_validate(merged(asked.model_dump(mode="json"), changes | {"preset": preset}))
    uses = uses_with(run, task.assumptions)(found, True)
    # A table of migrants decides some settings unless they are stated, so even the preset's values are stated.
    whole = merged(whole_file(found, uses, found), only_read({"migration": changes.get("migration", {})}, found, uses))
    for key, named in named_files(found).values():
        if named:  # perhaps from the folder of another settings file
            whole = merged(whole, nested_keys({key: str(find_file(run, key, named))}))
    return whole


def _judged(best: Trial) -> tuple[tuple[StageResult, ...], list[str]]:
    """Returns the stages that could be judged, and the likely cause at each that still differs."""
    results, remarks, left = [], list[str](), np.ones_like(best.ok)
    rest = Stage("the other figures", lambda _: left, "an assumption that they alone show, or their own definition")
    for stage in (*STAGES, rest):
        if not (cells := stage.cells(best)).any() or (stage is rest and remarks):  # sums rest on every stage
            continue
        left, before, after = left & ~cells, best.figures.first.differing(cells), best.differing(cells)
        results.append(StageResult(stage.name, int(cells.sum()), before, after, float(best.errors(cells).mean())))
        if after:
            row = best.figures.cells.assign(new=best.new)[cells & ~best.ok].sort_values("ahead", kind="stable").iloc[0]
            remarks.append(
                f"No convention mends the stage '{stage.name}'. It first differs in {located(row)}, with "
                f"{row['old']:,.7g} against {row['new']:,.7g}. The likely cause is {stage.cause}."
            )
            if stage.leads:
                remarks += ["The later stages rest on that one, so they were not judged."] * bool(left.any())
                break
    if remarks and "components" in best.figures.built.frames and not cohorts(best).any():
        remarks.append("No population by age shows survival and migration on their own, so the cause may lie there.")
    return tuple(results), remarks


def _effect(task: Task, found: Built, present: Built, first_age: int) -> str:
    """Tells the last year's population; for one component alone, the figure that sums it up."""

    def headline(frames: Frames) -> pd.DataFrame:
        if first_age and "life_expectancy" in frames:  # a model of the older ages says nothing of e0
            frames = frames | {"life_expectancy": frames["life_expectancy"].assign(e0=np.nan)}
        return task.subject.headline(frames).sort_values("lead", ascending=False, kind="stable")

    both = headline(present.frames).merge(headline(found.frames), on=["series", "quantity"])
    quantity = both["quantity"].iloc[0]
    name, decimals = _HEADLINES.get(quantity, (quantity, 3))
    return effect_on(name, both.rename(columns={"value_x": "new", "value_y": "old"}), decimals, are_theirs=False)
