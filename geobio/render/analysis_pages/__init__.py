"""The folders that the analyses write, with tidy tables, charts and a page, and what they print."""

from geobio.render.analysis_pages.folder import output_paths, write_analysis

__all__ = ["output_paths", "write_analysis"]
