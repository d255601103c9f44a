"""The stages of projected death rates, and the search for the plain model that gives them."""

from collections.abc import Iterator
from itertools import chain, product

from pyrlt.data.ages import TOP
from pyrlt.methods.arrays import Mask
from pyrlt.projection.models.stochastic import ALL_AGES, FAMILY
from pyrlt.settings import Settings
from pyrlt.settings.model import PRESETS
from pyrlt.validating.explain_projection.shape import distance_at_any_pace, drift_starts, first_years, shape_of
from pyrlt.validating.explain_projection.trial import Change, Stage, Trial, closest, combinations, simplest

RATES = "quantity in ('qx', 'mx')"
ROUNDS, LIKELIEST = 3, 3  # of the search; and of the years from which a trend may start
GAIN = 0.7  # a round must leave less than this share of the distance, or the search is going nowhere
LINKS: dict[str, list[Change]] = {
    "linear": [{"link": "log", "exposure": None, "conversion": "linear"}],
    "exponential": [{"link": "log", "exposure": None, "conversion": "exponential"}],
    "logit": [{"link": "logit", "exposure": None}, {"link": "logit", "exposure": "central"}],
}
_USUAL = {"model": "lee-carter", "method": "poisson", "refit_k": False, "forecast": "random-walk"}
LEE_CARTER = [_USUAL, _USUAL | {"method": "svd"}, _USUAL | {"method": "svd", "refit_k": True}]
STRAIGHT = [*LEE_CARTER, _USUAL | {"model": "cbd"}]
BENT = [_USUAL | {"model": name} for name in FAMILY if name != "cbd"]
BENT += [each | {"forecast": "auto"} for each in LEE_CARTER]
JUMP_OFFS = ({"jump_off": "fitted"}, {"jump_off": "observed"})
ORDERS = ([0, 1, 1], [1, 1, 0], [1, 1, 1], [0, 1, 2], [2, 1, 0])
LAST_AGES = (89, 90, 95, 99, 100)  # at which fits commonly end


def _last_fitted(trial: Trial) -> int:
    options = trial.settings.mortality
    return min(options.age_limits[1] - options.ends_open, TOP - 1)


def _modelled(trial: Trial) -> Mask:
    """Marks the central rates of the largest region up to the last fitted age, and the parameters; or else e0."""
    found, cells = trial.where(f"{RATES} and last <= {_last_fitted(trial)}"), trial.figures.cells
    if not (found | (parameters := trial.where("is_parameter"))).any():
        found = trial.where("quantity in ('e0', 'e65') and hypothesis.notna()")
    for key, label in (("hypothesis", "central"), ("region", next(iter(trial.figures.case.dataset.hierarchy)))):
        if (narrower := found & (cells[key] == label).to_numpy()).any():
            found = narrower
    return found | parameters


class _Search:
    """Starts from the preset textbook, and changes one thing at a time while that comes closer."""

    def __init__(self, plain: Trial) -> None:
        self.figures, cells = plain.figures, _modelled(plain)
        self.rates = cells & plain.where(RATES)
        self.shape = shape_of(self.figures.cells[self.rates])
        ages = self.shape.ages or sorted(self.figures.cells["first"][cells].dropna().astype(int)) or [0, TOP - 1]
        self.ages, self.cells = (ages[0], ages[-1]), cells & ~plain.where(f"first > {ages[-1]}")
        self.links = [link for name in self.shape.scales or LINKS for link in LINKS[name]]
        fitted = self.figures.cells["year"][plain.where("is_parameter and ahead <= 0")].astype(int)
        self.years = [int(fitted.min())] if len(fitted) else []
        stated = plain.settings.mortality.ages
        self.start = _having(plain, self.links[0], {"ages": self.ages if stated == ALL_AGES else stated})

    def best(self) -> Trial:
        """The drift is found last in each step, since a wrong one would hide the right model."""
        best = self.start
        for _ in range(ROUNDS):
            before = best
            for move in (*(self.first_years, self.models) * 2, self.last_ages, self.first_ages, self.others):
                best = closest(chain([best], move(best)), self.cells, self.but_for_the_drift)
                if move == self.models or not self.but_for_the_drift(best, self.cells):
                    best = closest(chain([best], self.drifts(best)), self.cells)
            if self.but_for_the_drift(best, self.cells) >= GAIN * self.but_for_the_drift(before, self.cells):
                break
        return best

    def but_for_the_drift(self, trial: Trial, cells: Mask) -> float:
        if self.shape.slopes.empty:
            return trial.distance(cells)
        return distance_at_any_pace(self.shape, self.figures.cells.assign(new=trial.new)[self.rates & cells])

    def models(self, trial: Trial) -> Iterator[Trial]:
        if self.shape.scales:
            yield from (_having(trial, *each) for each in product(JUMP_OFFS, STRAIGHT, self.links))
        else:
            yield (trial := closest((_having(trial, each) for each in (*STRAIGHT, *BENT)), self.cells))
            yield from (_having(trial, *each) for each in product(JUMP_OFFS, self.links))

    def last_ages(self, trial: Trial) -> Iterator[Trial]:
        """A file often leaves out the open group, or the last ages, that its program fitted."""
        first, last = trial.settings.mortality.ages[0], self.ages[1]
        usual = [age for age in LAST_AGES if age > last or last == TOP - 1]
        ages = (last, last + 1, f"{last + 1}+", f"{last}+", *usual, f"{TOP}+")
        return (_having(trial, {"ages": [first, age]}) for age in ages)

    def first_ages(self, trial: Trial) -> Iterator[Trial]:
        """Another model than Lee-Carter may have been fitted to some of the ages of a whole table."""
        options, first = trial.settings.mortality, self.ages[0]
        ages = range(0, first or (70 if options.model in FAMILY else 0), 5)
        return (_having(trial, {"ages": [age, options.ages[1]]}) for age in (first, *reversed(ages)))

    def first_years(self, trial: Trial) -> Iterator[Trial]:
        yield (whole := _having(trial, {"first_year": None, "drift_years": None}))
        years = self.years
        if not years and "mortality_residuals" in whole.frames and len(self.shape.slopes):
            years = first_years(self.shape.slopes, whole.frames["mortality_residuals"], whole.settings.mortality)
        yield from (_having(whole, {"first_year": year}) for year in years[:LIKELIEST])

    def drifts(self, trial: Trial) -> Iterator[Trial]:
        """CBD fits each year on its own, so there a later first year is only a shorter drift."""
        is_cbd = trial.settings.mortality.model == "cbd"
        yield (whole := _having(trial, {"drift_years": None}, {"first_year": None} if is_cbd else {}))
        ours = shape_of(self.figures.cells.assign(old=whole.new)[self.rates]).slopes
        if "mortality_parameters" in whole.frames and len(ours) and len(self.shape.slopes):
            for year, count in drift_starts(self.shape.slopes, ours, whole.frames["mortality_parameters"])[:LIKELIEST]:
                yield _having(whole, {"first_year": year} if is_cbd else {"drift_years": count})

    def others(self, trial: Trial) -> Iterator[Trial]:
        base = self.figures.built.base_year or 0
        yield from (_having(trial, {"last_year": year}) for year in (None, *range(base - 1, base - 4, -1)))
        if trial.settings.mortality.forecast != "random-walk":
            yield from (_having(trial, {"forecast": order}) for order in ORDERS)


def _having(trial: Trial, *changes: Change) -> Trial:
    return trial.having({f"mortality.{key}": value for change in changes for key, value in change.items()})


def _plain_model(trial: Trial, _: Mask) -> Iterator[Trial]:
    if "mortality" in trial.figures.case.task.assumptions:
        return
    if (preset := trial.settings.preset) != "textbook":
        is_stated = trial.settings.paths.simulations != Settings(preset=preset).paths.simulations
        plain = {f"mortality.{key}": value for key, value in PRESETS["textbook"]["mortality"].items()}
        trial = trial.having(plain | {"preset": "textbook"} | ({} if is_stated else {"paths.simulations": 0}))
    search = _Search(trial)
    yield simplest(search.best(), trial, search.cells)


def _older(trial: Trial) -> Mask:
    return trial.where(f"{RATES} and last > {_last_fitted(trial)}")


def _varied(trial: Trial) -> Mask:
    return trial.where(RATES) & ~_modelled(trial) & ~_older(trial)


def _varying(trial: Trial, _: Mask) -> Iterator[Trial]:
    options = {"mortality.coverage": (0.95, 0.9, 0.8), "mortality.regional": ("shrunk", "glm", "smooth")}
    return map(trial.having, combinations(options))


MORTALITY = (
    Stage(
        "the death rates", _modelled, "the mortality assumed, the counts, or a model that was not tried", _plain_model
    ),
    Stage("other hypotheses and regions", _varied, "the way in which they follow from the central rates", _varying),
    Stage("the oldest rates", _older, "the closure of the tables; leave it out with --ages", leads=False),
)
