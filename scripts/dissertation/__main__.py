"""Run every experiment at full size, and write the page. A stopped run goes on from its saved solves."""

import argparse
import os
from pathlib import Path

from scripts.dissertation.experiments import gather
from scripts.dissertation.page import write_up
from scripts.dissertation.workbench import Workbench

ROOT = Path(__file__).parents[2]
WORK = ROOT / "results" / "dissertation"
PAGE = ROOT / "docs" / "dissertation.md"


def main() -> None:
    argparse.ArgumentParser(prog="python -m scripts.dissertation", description=__doc__).parse_args()
    os.environ["GEOBIO_CACHE"] = str(WORK)
    text = write_up(gather(Workbench(WORK)))
    draft = WORK / PAGE.name
    draft.write_text(text, encoding="utf-8", newline="")
    draft.replace(PAGE)
    print(f"Wrote {PAGE.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
