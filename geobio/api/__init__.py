"""The functions that `geobio` exports."""
