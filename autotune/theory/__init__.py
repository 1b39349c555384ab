"""The paper's equations, its error limits and the budget. Pure: no I/O, no clock."""
