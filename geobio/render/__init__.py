"""Maps, figures, pages and exports."""
