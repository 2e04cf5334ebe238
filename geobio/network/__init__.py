"""From a study's layers to a Problem: sites, distances, demand, farms and yields."""
