"""Checks an answer against the raw Problem and re-adds its costs. Shares no code with any solver or formulation."""

from geobio.models.audit.compliance import check_orders
from geobio.models.audit.integrated import audit_integrated
from geobio.models.audit.ledger import Ledger
from geobio.models.audit.stochastic import audit_investment, audit_procurement
from geobio.models.operations import Design, Operations
from geobio.models.plan import Plan
from geobio.models.problem import IntegratedProblem, Problem, ProcurementProblem

__all__ = ["audit", "check_orders"]


def audit(problem: Problem, design: Design, operations: Operations) -> Plan:
    """The plan that these operations make, with its true objective and no bound. SolverError if a rule is broken."""
    ledger = Ledger(problem, design, operations)
    if isinstance(problem, IntegratedProblem):
        audit_integrated(problem, ledger)
    elif isinstance(problem, ProcurementProblem):
        audit_procurement(problem, ledger)
    else:
        audit_investment(problem, ledger)
    return ledger.close()
