"""The dissertation's qualitative claims, each with its test."""

from typing import NamedTuple

from scripts.dissertation import verdicts
from scripts.dissertation.evidence import EAST_OF_LON, Cases, Evidence
from scripts.dissertation.experiments import FUEL_PRICES_USD_PER_GAL, OFFERS_USD_PER_DT, SWEEPS
from scripts.dissertation.verdicts import Span, Verdict, count, exceeds, optimum
from scripts.dissertation.words import dollars, listed, millions, proven_count, proven_extra, sizes


class Claim(NamedTuple):
    text: str
    verdict: Verdict
    finding: str


def judge(evidence: Evidence) -> list[Claim]:
    return [
        *_large_plants(evidence.integrated),
        *_hubs(evidence.integrated),
        _procurement_hubs(evidence.procurement),
        *_dearer_settings(evidence.integrated),
        _price_rises(evidence.procurement, "penalty", "the penalty"),
        _price_rises(evidence.procurement, "salvage", "the salvage price"),
        _u_shape(evidence.procurement),
        _more_plants(evidence.investment),
    ]


def _large_plants(cases: Cases) -> list[Claim]:
    base, no_east, only_east = cases["S1"], cases["no-L4-in-east"], cases["L4-only-in-east"]
    in_east = [each.lon > EAST_OF_LON for each in base.plants if each.size == "L4"]
    return [
        Claim(
            "Large plants stand in East Texas",
            verdicts.needed(no_east, base, in_free_plan=any(in_east)),
            f"Of S1's {len(in_east)} L4 plants, {sum(in_east)} are east of {-EAST_OF_LON:.0f}°W. "
            f"Barring L4 there adds {proven_extra(base, no_east)} to the cost",
        ),
        Claim(
            "Plants elsewhere are smaller",
            verdicts.opposite(verdicts.needed(only_east, base, in_free_plan=not all(in_east))),
            f"S1 has {sizes(each for each in base.plants if each.lon <= EAST_OF_LON)} in the rest of Texas. "
            f"Barring L4 there adds {proven_extra(base, only_east)}",
        ),
    ]


def _hubs(cases: Cases) -> list[Claim]:
    s1, s3, s6 = (count(len(cases[name].hubs), cases[name]) for name in ("S1", "S3", "S6"))
    return [
        Claim("No hubs without a discount", exceeds(Span(1, 1), s3), f"The best plan for S3 has {proven_count(s3)}"),
        Claim(
            "More hubs with dearer transport (network design)",
            exceeds(s6, s1),
            f"The best plan has {proven_count(s1)} in S1, and {proven_count(s6)} in S6, where transport is 20% dearer",
        ),
    ]


def _procurement_hubs(cases: Cases) -> Claim:
    low, high = cases["transport-low"], cases["transport-high"]
    few = count(len(low.hubs), low, cases["transport-low-rebate"])
    many = count(len(high.hubs), high, cases["transport-high-fee"])
    _, cheap, dear = SWEEPS["transport"]
    return Claim(
        "More hubs with dearer transport (procurement)",
        exceeds(many, few),
        f"{len(low.hubs)} hubs at {dollars(cheap)} a ton-mile and {len(high.hubs)} at {dollars(dear)}. "
        f"Proven: {proven_count(few)}, and {proven_count(many)}",
    )


def _dearer_settings(cases: Cases) -> list[Claim]:
    base, seasons, year, parts = cases["S1"], cases["S10"], cases["one-year"], (cases["S8"], cases["S9"])
    return [
        Claim(
            "Seasons raise cost",
            verdicts.dearer(seasons, year),
            f"S10 costs {proven_extra(year, seasons)} more than the same year without seasons",
        ),
        Claim(
            "Planning wood and crops separately costs more",
            exceeds(optimum(*parts), optimum(base)),
            f"S8 and S9 together cost {proven_extra(base, *parts)} more than S1",
        ),
    ]


def _price_rises(cases: Cases, sweep: str, what: str) -> Claim:
    low, high, *swapped = (cases[f"{sweep}-{end}"] for end in ("low", "high", "low-swapped", "high-swapped"))
    _, first, last = SWEEPS[sweep]
    finding = f"It is {dollars(low.price)}/dt at ${first}, and {dollars(high.price)} at ${last}"
    if low.price != high.price:
        finding += f". Swapping them adds {proven_extra(low, swapped[0])}, and {proven_extra(high, swapped[1])}"
    return Claim(f"The offer to farmers rises with {what}", verdicts.price_rises(low, high, *swapped), finding)


def _u_shape(cases: Cases) -> Claim:
    offers = {usd: cases[f"offer-{usd}"] for usd in OFFERS_USD_PER_DT}
    shown = dict.fromkeys([min(offers), min(offers, key=lambda usd: offers[usd].objective), max(offers)])
    return Claim(
        "Cost is U-shaped in the offer",
        verdicts.u_shaped(list(offers.values())),
        f"In steps of ${OFFERS_USD_PER_DT.step}, the ends and the lowest point are "
        + listed(f"{millions(offers[usd].objective)} at ${usd}" for usd in shown),
    )


def _more_plants(cases: Cases) -> Claim:
    found = {usd: cases[f"fuel-{usd:.2f}"] for usd in FUEL_PRICES_USD_PER_GAL}
    low, *_, high = found.values()
    few = count(len(low.plants), low, cases["fuel-low-rebate"], profit=True)
    many = count(len(high.plants), high, cases["fuel-high-fee"], profit=True)
    return Claim(
        "More plants as fuel gets dearer",
        exceeds(many, few),
        listed(f"{len(case.plants)} at {dollars(usd)}" for usd, case in found.items())
        + f" a gallon. Proven at the ends: {proven_count(few)}, and {proven_count(many)}",
    )
