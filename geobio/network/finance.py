"""From what a facility costs to build to what a horizon pays for it (section 2.6.5 of the dissertation)."""

import math

from geobio.study.facilities import Finance


def macrs_rates(class_years: int) -> list[float]:
    """The share written off in each tax year: declining balance, then straight line, with the half-year convention."""
    speed = (2.0 if class_years <= 10 else 1.5) / class_years
    rates = [speed / 2]
    for year in range(1, class_years + 1):
        left, years_left = 1 - sum(rates), class_years - year + 0.5
        rates.append(min(left, left * max(speed, 1 / years_left)))
    return rates


def net_of_salvage(finance: Finance) -> float:
    """The part of a biorefinery's investment that its discounted salvage value does not return."""
    undepreciated = sum(macrs_rates(finance.macrs_years)[finance.life_years :])
    return 1 - undepreciated / (1 + finance.interest_rate) ** finance.life_years


def horizon_share(finance: Finance, years: int) -> float:
    """The part of a facility's life that a horizon uses. With discounting, the early years are worth more."""
    if finance.discount_rate < 1e-9:
        return years / finance.life_years
    return (1 - (1 + finance.discount_rate) ** -years) / (1 - (1 + finance.discount_rate) ** -finance.life_years)


def investment_factor(finance: Finance, size_factor: float) -> float:
    """What a facility of `size_factor` times the size costs, as a multiple."""
    return size_factor ** math.log2(1 + finance.doubling_cost_increase)
