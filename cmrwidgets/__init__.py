"""Capture-recapture in Jupyter: estimate how many animals there are from those caught."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported on first use, so a script that only fits never loads the widgets.
_HOMES = {
    "DataError": "errors",
    "FitWarning": "errors",
    # Surveys
    "Histories": "surveys.histories",
    "Frequencies": "surveys.frequencies",
    "TrapSurvey": "surveys.traps",
    "AreaSurvey": "surveys.searches",
    "StateSpace": "surveys.state_space",
    "Removals": "surveys.removals",
    "SiteHistories": "surveys.sites",
    "Distances": "surveys.distances",
    "regroup_occasions": "surveys.occasions",
    # Files
    "read": "formats.histories.reading",
    "read_spatial": "formats.spatial.reading",
    "write": "formats.writing.surveys",
    "report": "export.files",
    "AmbiguityError": "formats.reporting",
    "ReadingWarning": "formats.reporting",
    # Models and priors
    "Closed": "models.closed.model",
    "SCR": "models.scr.model",
    "AreaSearch": "models.area_search.model",
    "Removal": "models.removal",
    "MultiSite": "models.sites",
    "DistanceSampling": "models.distance",
    "simulate": "models.simulation",
    "Beta": "models.priors",
    "Gamma": "models.priors",
    "HalfNormal": "models.priors",
    "LogNormal": "models.priors",
    "Normal": "models.priors",
    "Uniform": "models.priors",
    # Inference
    "fit": "inference.fitting",
    "AugmentedSampler": "inference.sampling.augmented",
    "compare": "inference.judging.comparison",
    "sensitivity": "inference.judging.prior_sensitivity",
    "check": "inference.judging.checks",
    "closure_test": "inference.judging.closure",
    "estimate": "estimators.table",
    # Studies
    "Scenario": "studies.design",
    "Analysis": "studies.design",
    "run_study": "studies.study",
    "plan_occasions": "studies.planning",
    "reference_populations": "studies.reference",
    "preview_design": "studies.spatial_design",
    "naive_density": "studies.spatial_design",
    # Widgets
    "PopulationSimulator": "widgets.simulator.widget",
    "EncounterHistories": "widgets.histories.widget",
    "AugmentationCheck": "widgets.augmentation.widget",
    "EstimatorComparison": "widgets.estimators.widget",
    "ModelExplorer": "widgets.models.widget",
    "CovariateExplorer": "widgets.covariates.widget",
    "ActivityCentreMap": "widgets.centres.widget",
    "SurveyDesigner": "widgets.designer.widget",
    "Workbench": "widgets.workbench.widget",
    "ChartView": "widgets.toolkit.chart_view",
    "exercise": "widgets.exercise.widget",
}
_SUBPACKAGES = ("datasets", "charts", "formats")

__all__ = [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]
    from cmrwidgets.errors import suggest

    raise AttributeError(f"cmrwidgets has no {name!r}.{suggest(name, __all__)}")


def __dir__() -> list[str]:
    return sorted(__all__)
