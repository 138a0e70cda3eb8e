"""The local stability of a steady state, from the Jacobian of Yang's (30) or of its like for another model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from serofit.dynamics.phases import Expansion, one_draw, window_rates
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting

INVOLVED = 0.02
"""A mode whose participation factor in the infected states is below this hardly shows in the infections."""


def _leading(expand: Expansion, programme: Programme, draw: Mapping[str, float], fine: int) -> tuple[complex, bool]:
    """The eigenvalue that shows longest in the infections, an oscillation if there is one, and whether all decay."""
    phases, foi, term = expand(draw, fine), draw["foi"], expand.model.saturation
    course, identity = phases.course, np.eye(len(phases.risk))
    saturation = draw[term] if isinstance(term, str) else term or 0.0
    rates = phases.waiting + foi * phases.infection + window_rates(programme, draw).sum() * phases.vaccination
    rates -= expand.death_rate * identity
    shares = np.linalg.solve(-rates, expand.death_rate * phases.immunised)
    contact_rate = draw["R0"] / (expand.course_rates(phases)[1] @ phases.infectious[course])
    infections = contact_rate / (1 + saturation * phases.infectious @ shares) ** 2 * phases.infection @ shares
    jacobian = rates + np.outer(infections, phases.infectious)
    if foi == 0:
        # Without infection the Jacobian is block triangular, and only the block of the infected can grow.
        growth = np.linalg.eigvals(jacobian[np.ix_(course, course)]).real.max()
        return complex(growth), bool(growth < 0)

    def shows(root: complex) -> bool:
        # Equal rates leave the eigenvectors without an inverse, so a mode's own come from the resolvent. They exist
        # only for a root at which transmission reproduces itself.
        resolvent = np.linalg.inv((root + 1e-10) * identity - rates)
        right, left = resolvent @ infections, phases.infectious @ resolvent
        return abs(left @ infections - 1) < 1e-4 and abs(left[course] @ right[course]) > INVOLVED * abs(left @ right)

    roots = sorted(map(complex, np.linalg.eigvals(jacobian)), key=lambda root: -root.real)
    waves = [root for root in roots if root.imag > 0.01 * abs(root.real)]
    return next(filter(shows, [*waves, *(complex(root.real) for root in roots)]), complex("nan")), roots[0].real < 0


def stability(setting: Setting, programme: Programme, values: Draws) -> dict[str, Any] | None:
    """`values` is one draw with its steady state. None where age matters, or time in a state beyond a delayed step.

    `damping_time` is the time in which the oscillation, or else the slowest change in infections, shrinks by e.
    """
    if not setting.exact or (programme.windows and not programme.all_ages):
        return None
    expand = Expansion(setting, programme)
    if expand.fades or any(hazard.shape != "step" for hazard in expand.timed.values()):
        return None
    draw = one_draw(values, 0)
    draw["foi"] = draw[setting.mixing.names("foi")[0]]
    root, stable = _leading(expand, programme, draw, 3)
    # Phases only approximate a delay, so an answer stands only if fewer of them give it too.
    rough, roughly_stable = _leading(expand, programme, draw, 2) if expand.timed else (root, stable)
    if not (abs(rough - root) <= 0.02 * abs(root.real if stable else root) and stable == roughly_stable):
        return None
    return {
        "state": "endemic" if draw["foi"] > 0 else "infection-free",
        "stable": stable,
        "period": 2 * math.pi / root.imag if root.imag else None,
        "damping_time": -1 / root.real if stable else None,
    }
