"""Run all the compiled code, and print a report. `test_bounds` starts this with the checks on."""

import inspect
import json
import pkgutil
import sys
import warnings
from importlib import import_module

import numba
import numpy as np

import cmrwidgets as cmr
from benchmarks.families import cases
from cmrwidgets.compiled import kernels
from cmrwidgets.compiled.lanes import lane_sum, load, store
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout, Scratch
from cmrwidgets.inference.target import Target
from cmrwidgets.models.free_scale import FreeScale

LAYOUT = Layout()
WORK, _NEIGHBOUR = LAYOUT.scratch("work", 2), LAYOUT.scratch("neighbour", 1)
ACCESSES = {  # how, row, column
    "last entry": (0, 1, 5),
    "past the last entry": (0, 1, 6),
    "last load": (1, 1, 2),
    "load past its row": (1, 0, 3),
    "load before its row": (1, 1, -1),
    "last store": (2, 1, 2),
    "store past its row": (2, 1, 3),
    "store past the last row": (2, 2, 0),
}
# The samplers know no family; a spatial one adds the polynomials that stand in for its kernel.
SAMPLED = ("M0", "many parameters", "missing covariates", "proximity traps")
swallowed = []  # a kernel is a C function, so its errors cannot be raised


def reaching_kernel(theta, data, gradient):
    work, row, column = view(data, WORK), int(theta[1]), int(theta[2])
    if theta[0] == 2:
        store(work, row, column, 1.0)
        return 0.0, 0.0
    return work[row, column] if theta[0] == 0 else lane_sum(load(work, row, column)), 0.0


def caught_accesses():
    data, _scratch = LAYOUT.fill(work=Scratch(2, 6), neighbour=Scratch(64)).for_thread()
    pointer = kernels.kernel_pointer(reaching_kernel)
    call = numba.njit(lambda at, theta, data, none: kernels.call_kernel(at, theta, data, none))
    for name, access in ACCESSES.items():
        call(pointer, np.array(access, dtype=float), data, np.empty((0, 0)))
        if swallowed and swallowed.pop().startswith("IndexError"):
            yield name


def exercise(case):
    for method in case.methods:
        if method == "augmented":
            M = case.survey.n_individuals + 30  # as many as are listed
            cmr.AugmentedSampler(case.survey, case.model, M=M, seed=1).step(3)
            continue
        problem = case.model._formulate(case.survey, method)
        scale = FreeScale(problem.parameters)
        target, rng = Target(problem, scale, None), np.random.default_rng(1)
        # Far-out values give the most quadrature nodes, and the infinities.
        reach = np.repeat([0.1, 1, 3, 10, 100], 4)[:, None]
        points = scale.start() + reach * rng.standard_normal((len(reach), target.dimension))
        target.value(points)
        for point in points if target.has_gradient else ():
            target.gradients(point)
    if case.name in SAMPLED:
        cmr.fit(case.survey, case.model, chains=1, draws=20, seed=1, progress=False)
    if case.name == "proximity traps":
        cmr.fit(case.survey, case.model, method="mle").centres()


def never_run(kernels_run):
    for package in ("cmrwidgets.models", "cmrwidgets.inference"):
        for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            for name, item in vars(import_module(found.name)).items():
                if isinstance(item, numba.core.dispatcher.Dispatcher):
                    missed = not item.signatures
                else:
                    arguments = (
                        inspect.signature(item).parameters if inspect.isfunction(item) else ()
                    )
                    missed = [*arguments] == [
                        "theta",
                        "data",
                        "gradient",
                    ] and item not in kernels_run
                if missed:
                    yield f"{found.name}.{name}"


def main():
    warnings.simplefilter("ignore", cmr.FitWarning)
    warnings.filterwarnings("ignore", ".*Cannot cache")  # numba saves only optimised code
    sys.unraisablehook = lambda error: swallowed.append(f"{error.exc_value!r} in {error.object}")
    compile_kernel, kernels_run = kernels._compiled_kernel, set()
    kernels._compiled_kernel = lambda kernel: kernels_run.add(kernel) or compile_kernel(kernel)
    caught, errors = list(caught_accesses()), {}
    for case in cases():
        exercise(case)
        if swallowed:
            errors[case.name] = swallowed[0]
            swallowed.clear()
    print(json.dumps({"caught": caught, "errors": errors, "missed": list(never_run(kernels_run))}))


if __name__ == "__main__":
    main()
