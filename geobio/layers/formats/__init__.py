"""One module for each way of storing a table. Each gives the `Part`s of a file."""
