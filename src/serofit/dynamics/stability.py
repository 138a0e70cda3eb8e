"""The local stability of a steady state, from the Jacobian of Yang's (30) or of its like for another model."""

import math
from typing import Any

import numpy as np

from serofit.dynamics.phases import Expansion, one_draw, window_rates
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting

INVOLVED = 0.02
"""A mode whose participation factor in the infected states is below this hardly shows in the infections."""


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
    phases = expand(draw, 2)
    course = phases.course
    # The steady state takes an infection to run its course whatever else happens, and the Jacobian would not.
    if phases.infection[:, course].any() or phases.vaccination[:, course].any():
        return None
    foi, term = draw[setting.mixing.names("foi")[0]], setting.model.saturation
    saturation = draw[term] if isinstance(term, str) else term or 0.0
    rates = phases.waiting + foi * phases.infection + window_rates(programme, draw).sum() * phases.vaccination
    rates -= expand.death_rate * np.eye(len(rates))
    shares = np.linalg.solve(-rates, expand.death_rate * phases.immunised)
    contact_rate = draw["R0"] / (expand.course_rates(phases)[1] @ phases.infectious[course])
    slope = contact_rate / (1 + saturation * phases.infectious @ shares) ** 2
    jacobian = rates + slope * np.outer(phases.infection @ shares, phases.infectious)

    if foi > 0:
        roots, modes = np.linalg.eig(jacobian)
        involvement = np.abs((modes * np.linalg.pinv(modes).T)[course].sum(axis=0))
        seen = roots[involvement >= min(INVOLVED, involvement.max())]
        waves = seen[seen.imag > 0.01 * np.abs(seen.real)]
        leading = max(waves if len(waves) else seen, key=lambda root: root.real)
        period = 2 * math.pi / float(leading.imag) if len(waves) else None
    else:
        # Without infection the Jacobian is block triangular, and only the block of the infected can grow.
        roots = np.linalg.eigvals(jacobian[np.ix_(course, course)])
        leading, period = roots.real.max(), None
    stable = bool(roots.real.max() < 0)
    return {
        "state": "endemic" if foi > 0 else "infection-free",
        "stable": stable,
        "period": period,
        "damping_time": -1 / float(leading.real) if stable else None,
    }
