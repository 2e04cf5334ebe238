"""Benders decomposition in one search tree: best bound first, with cuts made wherever the master's LP lands."""

import heapq
import itertools
import math
import os

import numpy as np

from geobio.models.problem import Floats
from geobio.solver.clock import Clock
from geobio.solver.engine import branching
from geobio.solver.engine.cuts import RULE, any_design_but
from geobio.solver.engine.local_search import descend, obeys_rules, polish
from geobio.solver.engine.master import Master, Node
from geobio.solver.engine.record import Incumbent, Record, key
from geobio.solver.settings import Techniques

P = lambda n, d: float(os.environ.get(n, d))
_ROOT_ROUNDS = P("RR", 20)
_NODE_ROUNDS = P("NR", 3)
_STEP = P("STEP", 0.5)
_TAIL = P("TAIL", 0.1)
_DROP = P("DROP", 0.03)


class Tree:
    def __init__(self, record: Record, clock: Clock, techniques: Techniques) -> None:
        self._record, self._clock, self._techniques = record, clock, techniques
        self._recourse, self._choices = record.recourse, record.recourse.choices
        self._open: list[tuple[float, int, Node]] = []
        self._serial = itertools.count()
        self._closed_usd = math.inf  # the lowest bound of all that has been set aside
        self._polished: Incumbent | None = None
        self.visited = 0

    def search(self) -> None:
        """Run until the gap is closed and the best plan polished. Without a best plan then, there is none."""
        record = self._record
        for design in self._recourse.known_designs:
            if (design <= self._choices.upper).all() and all(rule.at(design) <= 0 for rule in self._choices.rules):
                record.evaluate(design)
        self._push(self._root())
        while self._open and self._open[0][0] < record.cutoff_usd:
            self.visited += 1
            for child in self._visit(heapq.heappop(self._open)[2]):
                self._push(child)
            self._prove(math.inf)
        self._polish()

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound_usd, next(self._serial), node))

    def _prove(self, in_hand_usd: float) -> None:
        self._record.prove(min(in_hand_usd, self._closed_usd, self._open[0][0] if self._open else math.inf))

    def _polish(self) -> None:
        if self._record.best is not self._polished:
            polish(self._record)
            self._polished = self._record.best

    def _root(self) -> Node:
        choices, pool = self._choices, self._record.pool
        centre = np.zeros(choices.count)
        for block in choices.blocks.values():
            allowed = choices.upper[block.columns]
            centre[block.columns] = allowed / np.maximum(allowed.sum(1, keepdims=True), 1) * min(1, 8 / max(len(allowed), 1))
        if choices.prices.size:
            centre[choices.price_columns[len(choices.prices) // 2]] = 1
        pool.add(self._recourse.relax(centre))
        cuts = np.flatnonzero(pool.part != RULE)
        return Node(-math.inf, choices.upper > 0, branching.root_limits(choices), cuts, centre)

    def _visit(self, node: Node) -> list[Node]:
        record, master = self._record, Master(self._record, node, self._clock)
        centre = node.centre * node.allowed
        rounds = _ROOT_ROUNDS if self.visited == 1 else _NODE_ROUNDS
        rounds *= self._techniques.fractional_cuts
        sharpenings = _NODE_ROUNDS + 1
        tried_rounding = False
        before_usd = -math.inf
        while master.solve(record.cutoff_usd):
            self._prove(master.bound_usd)
            point = master.point
            rise_usd, before_usd = master.bound_usd - before_usd, master.bound_usd
            missing_usd = record.cutoff_usd - master.bound_usd if record.best else 0.02 * self._recourse.scale_usd
            if branching.is_whole(point):
                self._settle(point.round())
            elif rounds > 0 and (rise_usd > _TAIL * missing_usd or self.visited == 1):
                rounds -= 1
                centre = _STEP * point + (1 - _STEP) * centre
                centre[(centre < _DROP) & (point == 0)] = 0
                if self._choices.prices.size:
                    centre[self._choices.price_columns] = point[self._choices.price_columns]
                record.pool.add(self._recourse.relax(centre))
            elif not tried_rounding and (not record.best or self.visited & (self.visited - 1) == 0):
                tried_rounding = True
                self._try(branching.rounded(self._choices, point))
            elif sharpenings > 0 and self._sharpen(point):
                sharpenings -= 1
            else:
                return self._branch(node, master, centre)
        self._closed_usd = min(self._closed_usd, master.bound_usd)
        return []

    def _sharpen(self, point: Floats) -> bool:
        cuts = self._recourse.sharpen(point)
        self._record.pool.add(cuts)
        return bool(cuts)

    def _settle(self, design: Floats) -> None:
        """Learn the next thing about a design that the master wants: each step is dearer than the last."""
        record = self._record
        if not obeys_rules(record, design) or key(design) in record.evaluated:
            # Its cost is known, or it is within the LP's tolerance of a rule that it breaks. Neither can hide a plan.
            record.pool.add([any_design_but(design)])
        elif key(design) not in record.estimated:
            record.pool.add(self._recourse.relax(design) if "collection" in self._choices.blocks and "biorefinery" in self._choices.blocks else [])
            record.estimate(design)
        elif not self._try(design) and not self._sharpen(design):
            record.evaluate(design)

    def _try(self, design: Floats) -> bool:
        """Descend from a design, and say whether that taught anything."""
        record = self._record
        if not self._techniques.early_descent or not obeys_rules(record, design):
            return False
        known = len(record.pool)
        if record.best:
            self._polish()
        if not record.best or record.estimate(design) < record.best_usd + (record.best_usd - record.bound_usd):
            design = descend(record, design)
        if not record.best or record.estimate(design) < record.estimate(record.best.design):
            record.evaluate(design)
        return len(record.pool) > known

    def _branch(self, node: Node, master: Master, centre: Floats) -> list[Node]:
        allowed = node.allowed
        if self._techniques.reduced_cost_fixing:
            if_taken_usd = master.bounds_if_taken()
            hopeless = allowed & (if_taken_usd >= self._record.cutoff_usd) & (master.point == 0)
            self._closed_usd = min(self._closed_usd, if_taken_usd[hopeless].min(initial=math.inf))
            allowed = allowed & ~hopeless
        group = branching.choose(self._choices, master.point, self._techniques.count_branching)
        narrowed = Node(master.bound_usd, allowed, node.limits, master.binding_cuts(), centre)
        return branching.split(narrowed, group, master.point)
