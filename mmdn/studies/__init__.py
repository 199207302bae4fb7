"""The hybrid against the MOEA alone at equal cost: the paper's protocol, its statistics and its tables."""
