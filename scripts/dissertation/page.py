"""The text of docs/dissertation.md."""

from pathlib import Path

import jinja2

from scripts.dissertation import words
from scripts.dissertation.claims import judge
from scripts.dissertation.evidence import Evidence
from scripts.dissertation.verdicts import Verdict, dearer


def write_up(evidence: Evidence) -> str:
    """Sentences of the template that rest on a result state it in `given(...)`. If one is untrue, there is no page."""
    untrue: list[str] = []

    def given(holds: bool, premise: str) -> str:
        if not holds:
            untrue.append(premise)
        return ""

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    text = environment.get_template("page.md.jinja").render(
        **vars(evidence),
        **{name: value for name, value in vars(words).items() if getattr(value, "__module__", "") == words.__name__},
        claims=judge(evidence),
        given=given,
        dearer=dearer,
        Verdict=Verdict,
    )
    if untrue:
        raise SystemExit("\n- ".join(["Reword page.md.jinja. The results no longer show that:", *untrue]))
    return text
