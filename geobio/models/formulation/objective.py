"""The objective, from the charges that a formulation has made.

With a risk weight w and a tail share a, and C[s] the cost of scenario s (Rockafellar and Uryasev's linear form):

    cost = (1 - w) sum_s p[s] C[s] + w (V + sum_s p[s] E[s] / a),    E[s] >= C[s] - V,    E[s] >= 0

Fixed costs are the same in every scenario, so they stay outside and count in full.
"""

from collections.abc import Iterator

import numpy as np
import pyomo.core as pyo

from geobio.models.formulation.form import Charge, Form, Variables
from geobio.models.problem import Floats, IntegratedProblem, InvestmentProblem, Risk


def state_objective(form: Form) -> None:
    problem, model = form.problem, form.model
    risk = Risk() if isinstance(problem, IntegratedProblem) else problem.risk
    terms = [
        (charge.variables, _expected(form, charge, charge.usd) * (1 - risk.weight if charge.by_scenario else 1))
        for charge in form.charges
    ]
    if risk.weight:
        terms += _tail_terms(form, risk)
    sign, sense = (-1, pyo.maximize) if isinstance(problem, InvestmentProblem) else (1, pyo.minimize)
    expression = form.sum_of((variables, sign * usd) for variables, usd in terms)
    model.objective = pyo.Objective(expr=expression, sense=sense)
    model._stated = (expression, sense)


def state_impacts(form: Form) -> None:
    """`model.impact[measure]`: the expected total over the horizon, for constraints of the user's own."""
    form.model.impact = pyo.Expression(list(form.problem.impacts))
    for measure in form.problem.impacts:
        causing = [charge for charge in form.charges if measure in charge.caused]
        terms = [(charge.variables, _expected(form, charge, charge.caused[measure])) for charge in causing]
        form.model.impact[measure] = form.sum_of(terms)


def _expected(form: Form, charge: Charge, per_unit: Floats) -> Floats:
    if isinstance(form.problem, IntegratedProblem) or not charge.by_scenario:
        return per_unit
    return per_unit * form.problem.probability.reshape(-1, *[1] * (charge.variables.ndim - 1))


def _tail_terms(form: Form, risk: Risk) -> Iterator[tuple[Variables, Floats]]:
    assert not isinstance(form.problem, IntegratedProblem)
    varying = [charge for charge in form.charges if charge.by_scenario]
    threshold = form.amounts("value_at_risk_usd", "", typical=None, domain=pyo.Reals)
    excess = form.amounts("excess_usd", "s", typical=None)

    def beyond_threshold(s: int) -> object:
        cost = form.sum_of((charge.variables[s], charge.usd[s]) for charge in varying)
        return excess[s] >= cost - threshold.item()

    form.require("tail", "s", beyond_threshold)
    yield threshold, np.array(risk.weight)
    yield excess, risk.weight * form.problem.probability / risk.tail_share
