"""The integrated model at three levels of detail: a market without hubs, one average period, and every period."""

import math

import numpy as np

from geobio.errors import SolverError
from geobio.models.problem import Floats, IntegratedProblem
from geobio.solver.clock import Clock
from geobio.solver.engine.branching import is_whole
from geobio.solver.engine.choices import Choices
from geobio.solver.engine.cuts import Cut, any_design_but, at_most
from geobio.solver.engine.record import key
from geobio.solver.engine.recourse import Outcome, Recourse
from geobio.solver.integrated.cuts import gains, through_hubs
from geobio.solver.integrated.data import Chain, chain_of
from geobio.solver.integrated.flows import Duals, FlowLP
from geobio.solver.market import Cells, Market, MarketLP, Prices, earnings_ceiling
from geobio.solver.rates import typical
from geobio.solver.settings import Settings

_FLOWS_KEPT = 3


class IntegratedRecourse(Recourse):
    def __init__(self, problem: IntegratedProblem, choices: Choices, settings: Settings, clock: Clock) -> None:
        self.choices, self._clock, self._techniques = choices, clock, settings.techniques
        self._hubs, self._plants = choices.blocks["collection"].columns, choices.blocks["biorefinery"].columns
        self.chain = chain = chain_of(problem, choices.upper[self._hubs])
        self._average = average = chain.averaged()
        self._shortage_only = chain.shortage_only()
        self._flows: dict[Chain, dict[bytes, FlowLP]] = {chain: {}, average: {}, self._shortage_only: {}}
        self._sharpened: dict[bytes, int] = {}
        needed_gal = float(chain.weight @ chain.demand_gal.sum(1))
        self.scale_usd = max(needed_gal * chain.shortage / 4, typical(choices.fixed_usd[self._plants])) or 1.0
        self.rules = self._capacity_rules()

        # In the market, a hub is a toll on each ton: the least that its fixed cost can come to.
        self._hub_room_dt = chain.hubs.capacity_dt * chain.weight.sum()
        dearest = chain.shortage * chain.gal_per_dt.max()
        per_dt = np.divide(chain.hub_fixed_usd, self._hub_room_dt, where=self._hub_room_dt > 0, out=self._hubs * 0 + np.inf)
        self._toll = per_dt.min(1, initial=dearest)
        per_dt = np.minimum(chain.to_plant, through_hubs(chain, self._toll)[1]) + chain.processing[:, None]
        supply_gal = average.supply_dt[:, 0] * chain.gal_per_dt[:, None]
        self._supply_gal = supply_gal[supply_gal > 0]
        self._market = Market(
            inbound_usd=(per_dt / chain.gal_per_dt[:, None])[:, supply_gal > 0],
            outbound_usd=chain.to_blending,
            capacity=chain.plants.capacity_gal,
            storage=np.zeros(len(chain.plants.sizes)),
        )
        demand_gal = average.demand_gal[0]
        self._cells = Cells.single(np.full(len(demand_gal), chain.shortage), demand_gal, average.weight[0])

    def _capacity_rules(self) -> list[Cut]:
        """A run of periods needs its demand made in it, or held in tanks before it."""
        plants, demand_gal = self.chain.plants, self.chain.demand_gal.sum(1)
        rules = []
        for length in range(1, len(demand_gal) + 1):
            needs = np.convolve(demand_gal, np.ones(length), "valid")
            for need, held in ((needs[0], 0.0), (needs[1:].max(initial=0.0), plants.fuel_storage_gal)):
                if need > 0:
                    enough = np.minimum(length * plants.capacity_gal + held, need)
                    rules.append(at_most(-self.choices.weights(self._plants, enough), -need))
        return rules

    def _cut(self, constant: float, hub_gain: Floats, plant_gain: Floats) -> Cut:
        return Cut(constant, -np.concatenate([hub_gain.ravel(), plant_gain.ravel()]))

    def relax(self, point: Floats) -> list[Cut]:
        opened, supply, cells = point[self._plants], self._supply_gal, self._cells
        lp = MarketLP(self._market, cells, opened, supply, self._clock)
        lp.solve(supply[None])
        prices = Prices(*(price[None] for price in lp.prices()))
        ceiling = earnings_ceiling(self._market, cells, opened, prices, supply[None, None])
        unserved_usd = cells.weight[0] * (cells.value_usd * cells.demand).sum()
        constant = unserved_usd - ceiling.constant[0] - ceiling.per_supply[0, 0] @ supply
        return [self._cut(constant, self._toll[:, None] * self._hub_room_dt, ceiling.per_facility[0])]

    def _solve(self, chain: Chain, plants: Floats, hubs: Floats | None) -> tuple[FlowLP, Duals]:
        """Recent LPs are kept, since a change of hubs alone is quick to solve from where they stand."""
        kept = self._flows[chain]
        flows = kept.pop(key(plants.ravel()), None)
        fresh = flows is None
        flows = flows or FlowLP(chain, plants, self._clock)
        flows.set_hubs(hubs)
        if fresh and chain is self.chain:
            guess = self._solve(self._average, plants, hubs)[1]
            scale = chain.weight / chain.weight.sum()
            within = 0.05 * chain.typical_usd_per_gal * chain.gal_per_dt.mean()
            flows.add_likely_arcs(guess.at_plant * scale, (guess.at_hub - guess.hub_intake[:, None]) * scale, within)
        kept[key(plants.ravel())] = flows
        if len(kept) > _FLOWS_KEPT:
            del kept[next(iter(kept))]
        return flows, flows.solve()

    def sharpen(self, point: Floats) -> list[Cut]:
        if not is_whole(point[self._plants]):
            return []
        plants, hubs = point[self._plants].round(), point[self._hubs]
        step = self._sharpened[key(plants.ravel())] = self._sharpened.get(key(plants.ravel()), 0) + 1
        if step <= 2:
            # With hubs bought by the ton, one cut bounds these plants under every choice of hubs.
            flows, duals = self._solve(self._average if step == 1 else self.chain, plants, None)
        elif is_whole(hubs):
            return []
        else:
            flows, duals = self._solve(self.chain, plants, hubs)
        return [self._cut(*gains(flows, duals, spend_on_tolls=step <= 2))]

    def estimate(self, design: Floats) -> Outcome:
        flows, duals = self._solve(self._average, design[self._plants], design[self._hubs])
        return Outcome(flows.cost_usd, [self._cut(*gains(flows, duals, spend_on_tolls=False))])

    def evaluate(self, design: Floats, with_cuts: bool = True) -> Outcome:
        flows, duals = self._solve(self.chain, design[self._plants], design[self._hubs])
        cuts = [self._cut(*gains(flows, duals, spend_on_tolls=False))] if with_cuts else []
        if flows.short_gal().any():
            least, prices = self.least_short(design[self._plants], design[self._hubs])
            if least.short_gal().any():
                shortage = self._cut(*gains(least, prices, spend_on_tolls=False))
                rule = at_most(shortage.slope, 1e-9 * self.chain.demand_gal.sum() - shortage.constant)
                return Outcome(math.inf, [*cuts, rule, any_design_but(design)])
            duals = self._serve_all(flows)
            cuts += [self._cut(*gains(flows, duals, spend_on_tolls=False))]
        return Outcome(flows.cost_usd, cuts, flows.operations(duals))

    def least_short(self, plants: Floats, hubs: Floats) -> tuple[FlowLP, Duals]:
        return self._solve(self._shortage_only, plants, hubs)

    def _serve_all(self, flows: FlowLP) -> Duals:
        """Demand can be met, but at more than the price put on a shortage. Raise that price."""
        for _ in range(8):
            flows.set_shortage_price(flows.chain.shortage * 8)
            duals = flows.solve()
            if not flows.short_gal().any():
                return duals
        raise SolverError("The last gallons of demand cost too much, beside the rest, to be planned reliably.")
