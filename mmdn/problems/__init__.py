"""What is to be solved: variables, objectives and constraints, and the three ways to state them."""
