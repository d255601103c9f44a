"""A tolerance is loosened in a validation only as an accepted difference."""

from pyrlt.errors import InputError
from pyrlt.methods.catalogue import COMPARED, GONE_OUTPUTS
from pyrlt.settings import Settings


def with_accepted_tolerances(settings: Settings) -> tuple[Settings, list[str]]:
    """Returns the settings without the loosenings that nobody has accepted, and a sentence on each of those."""
    accepted = {name: label for label, each in settings.accepted_differences.items() for name in each.tolerances or ()}
    kept, told = {routine: dict(given) for routine, given in settings.tolerances.items()}, []
    for routine, given in kept.items():
        outputs = COMPARED[routine].outputs if routine in COMPARED else ()
        for output in (output for output in outputs if output.name in given):
            name, own = f"{routine}.{output.name}", output.tolerance._asdict()
            asked = given[output.name].model_dump(exclude_none=True)
            looser = [key for key in asked if asked[key] > own[key]]
            if accepted.pop(name, None) is not None or not looser:
                continue
            given[output.name] = given[output.name].model_copy(update=dict.fromkeys(looser))
            if len(looser) == len(asked):
                del given[output.name]
            told.append(
                f"Not applied: the looser tolerance of {name}. To accept it, add an entry to accepted_differences "
                f'with tolerances = ["{name}"], a reason and an approver.'
            )
    for name, label in (each for each in accepted.items() if each[0] not in GONE_OUTPUTS):
        raise InputError(
            f"accepted_differences.{label} accepts the tolerance {name}, which is not set. Set "
            f"tolerances.{name}.rtol or .atol, or correct the name."
        )
    return settings.model_copy(update={"tolerances": {name: given for name, given in kept.items() if given}}), told
