"""Problems written as formulas. Only `build` imports JAX, and no formula is ever run as code."""
