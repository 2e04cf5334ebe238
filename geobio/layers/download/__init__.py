"""Downloads from the agencies."""
