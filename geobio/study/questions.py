"""The keys of the further questions that a run answers."""

from pathlib import Path

from geobio.study.keys import WITH_PLANTS, Section, Share, Whole, key


class Questions(Section):
    plan: Path | None = key(None, "", "A plan.json or its folder: keep its facilities and price, and find the regret")
    why: bool = key(False, "", "Find the extra cost of insisting on each unchosen site")
    alternatives: Whole = key(0, "plans", "Find up to this many clearly different plans", WITH_PLANTS, le=20)
    within: Share = key(0.02, "share", "How much worse than the best an alternative may be", WITH_PLANTS, lt=1)
