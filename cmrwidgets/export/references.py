"""The publications behind the methods that an analysis used."""

from cmrwidgets.export.findings import Findings
from cmrwidgets.models.parameters import is_textbook

# Most are as cited by Royle & Young (2008), Tenan et al. (2013) and Sutherland & Royle.
_WORKS = {
    "Closed-population models": (
        "Otis, D. L., Burnham, K. P., White, G. C. & Anderson, D. R. (1978). Statistical "
        "inference from capture data on closed animal populations. Wildlife Monographs 62."
    ),
    "Logit-normal heterogeneity": (
        "Coull, B. A. & Agresti, A. (1999). The use of mixed logit models to reflect "
        "heterogeneity in capture-recapture studies. Biometrics 55, 294–301."
    ),
    "Mixture heterogeneity": (
        "Pledger, S. (2000). Unified maximum likelihood estimates for closed capture-recapture "
        "models using mixtures. Biometrics 56, 434–442."
    ),
    "Beta heterogeneity": (
        "Dorazio, R. M. & Royle, J. A. (2003). Mixture models for estimating the size of a closed "
        "population when capture rates vary among individuals. Biometrics 59, 351–364."
    ),
    "Individual covariates": (
        "Royle, J. A. (2009). Analysis of capture-recapture models with individual covariates "
        "using data augmentation. Biometrics 65, 267–274."
    ),
    "Conditional likelihood": (
        "Huggins, R. M. (1989). On the statistical analysis of capture experiments. Biometrika "
        "76, 133–140."
    ),
    "Spatial capture-recapture": (
        "Borchers, D. L. & Efford, M. G. (2008). Spatially explicit maximum likelihood methods "
        "for capture-recapture studies. Biometrics 64, 377–385."
    ),
    "Area search": (
        "Royle, J. A. & Young, K. V. (2008). A hierarchical model for spatial capture-recapture "
        "data. Ecology 89, 2281–2289."
    ),
    "Distance sampling": (
        "Buckland, S. T., Anderson, D. R., Burnham, K. P. & Laake, J. L. (1993). Distance "
        "sampling: estimating abundance of biological populations. Chapman and Hall."
    ),
    "Survival of marked animals": (
        "Lebreton, J.-D., Burnham, K. P., Clobert, J. & Anderson, D. R. (1992). Modeling survival "
        "and testing biological hypotheses using marked animals. Ecological Monographs 62, 67–118."
    ),
    "The superpopulation": (
        "Schwarz, C. J. & Arnason, A. N. (1996). A general methodology for the analysis of "
        "capture-recapture experiments in open populations. Biometrics 52, 860–873."
    ),
    "The robust design": (
        "Kendall, W. L., Nichols, J. D. & Hines, J. E. (1997). Estimating temporary emigration "
        "using capture-recapture data with Pollock's robust design. Ecology 78, 563–578."
    ),
    "Data augmentation": (
        "Royle, J. A., Dorazio, R. M. & Link, W. A. (2007). Analysis of multinomial models with "
        "unknown index using data augmentation. Journal of Computational and Graphical Statistics "
        "16, 67–85."
    ),
    "Textbook priors": (
        "Kéry, M. & Schaub, M. (2012). Bayesian population analysis using WinBUGS: a hierarchical "
        "perspective. Academic Press."
    ),
    "Model probabilities": (
        "Kuo, L. & Mallick, B. (1998). Variable selection for regression models. Sankhyā Series B "
        "60, 65–81."
    ),
    "Check of fit": (
        "Freeman, M. F. & Tukey, J. W. (1950). Transformations related to the angular and the "
        "square root. Annals of Mathematical Statistics 21, 607–611."
    ),
}
_FAMILIES = {
    "SCR": "Spatial capture-recapture",
    "AreaSearch": "Area search",
    "DistanceSampling": "Distance sampling",
    "CJS": "Survival of marked animals",
    "JollySeber": "The superpopulation",
    "RobustDesign": "The robust design",
}


def references(findings: Findings) -> dict[str, str]:
    """Return a citation for each method used, by topic."""
    method = findings.result.method
    bayesian = method in ("bayes", "augmented")
    used = {
        "Closed-population models": findings.closure is not None,
        "Conditional likelihood": method == "conditional",
        "Data augmentation": bayesian and findings.best.M > 0,
        "Textbook priors": bayesian and is_textbook(findings.best.model.priors),
        "Model probabilities": bayesian and findings.compared,
        "Check of fit": findings.check is not None,
    }
    topics = {topic for topic, wanted in used.items() if wanted}
    for fit in findings.fits.values():
        topics.add(_FAMILIES.get(type(fit.model).__name__, "Closed-population models"))
        # A closed model's design has its keywords filled in from any formula.
        model = getattr(getattr(fit._problem, "design", None), "model", fit.model)
        if "h" in getattr(model, "effects", ""):
            topics.add(f"{model.heterogeneity.capitalize()} heterogeneity")
        if hasattr(model, "effects") and model.covariates and bayesian:
            topics.add("Individual covariates")
    return {topic: work for topic, work in _WORKS.items() if topic in topics}
