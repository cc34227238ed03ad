"""The paper's formulations, and the exact solvers that take them."""
