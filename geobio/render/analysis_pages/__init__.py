"""The folders that the analyses write: tidy tables, charts and a page."""

from geobio.render.analysis_pages.folder import (
    output_paths,
    summary_sentences,
    write_analysis,
)

__all__ = ["output_paths", "summary_sentences", "write_analysis"]
