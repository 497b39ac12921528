"""The summary's rows for detection, and the detection curve."""

import numpy as np
from scipy.special import expit

from cmrwidgets.arrays import Floats
from cmrwidgets.models.scr.curves import detection_shape
from cmrwidgets.models.scr.design import Design
from cmrwidgets.models.scr.traits import CLASS_SHARE


def parameter_rows(design: Design, theta: Floats) -> dict[str, Floats]:
    """Return each parameter on its natural scale, but for the groups' shares."""
    values = dict(zip((p.name for p in design.parameters), theta.T, strict=True))
    second_class: dict[str, Floats] = {}
    for name, effects in (("p0", design.p0), ("sigma", design.sigma)):
        columns, parameters = effects.design.columns, design.parameters[design.places[name]]
        if design.class_columns(name) == ["h2"]:
            step = values[parameters[effects.design.labels.index("h2")].name]
            for column, parameter in zip(columns, parameters, strict=True):
                if column.is_baseline:
                    first = values[parameter.name]
                    logged = parameter.support == "positive"
                    second_class[parameter.name] = first * np.exp(step) if logged else first + step
    rows = {}
    for parameter in design.parameters:
        named = {parameter.name: values[parameter.name]}
        if parameter.name in second_class:
            stem = parameter.name[:-1] + ", " if "[" in parameter.name else parameter.name + "["
            named = {
                f"{stem}class 1]": values[parameter.name],
                f"{stem}class 2]": second_class[parameter.name],
            }
        for name, value in named.items():
            if name.startswith("lambda0"):
                rows[name.replace("lambda0", "p0", 1)] = -np.expm1(-value)
            if name == CLASS_SHARE:
                rows |= {name: expit(value), "share[class 2]": expit(-value)}
            elif not name.startswith("share["):
                rows[name] = expit(value) if parameter.support == "probability" else value
    return rows


def mean_curve(design: Design, session: int, group: int, distance: Floats, theta: Floats) -> Floats:
    """Return a naive animal's chance at each distance, for rows of θ.

    It is averaged over traps, occasions and a mixture's classes, at the group's average size.
    """
    in_use, classes = design.setting.in_use[session], design.traits.classes
    p0_slot, sigma_slot = (
        (slots.of_trap[:, None] + slots.of_occasion[in_use]).ravel()
        for slots in (design.p0.slots[session], design.sigma.slots[session])
    )
    rates, sigmas = design.typical_curves(session, theta)
    first = design.class_share(theta) if classes > 1 else np.ones(len(theta))
    total, z = np.zeros((len(theta), len(distance))), design.z(theta)[:, None]
    for kind, share in zip(
        range(group * classes, (group + 1) * classes), (first, 1 - first), strict=False
    ):
        for slot in np.unique(sigma_slot):
            uses = np.bincount(p0_slot[sigma_slot == slot], minlength=rates.shape[1]) / len(p0_slot)
            shape = detection_shape(
                distance, sigmas[kind, slot, :, None], design.model.detection, z
            )
            curve = (uses @ rates[kind])[:, None] * shape
            if design.counted:
                curve = -np.expm1(-curve / uses.sum()) * uses.sum()
            total += share[:, None] * curve
    return total
