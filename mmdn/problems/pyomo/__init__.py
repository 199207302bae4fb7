"""Reading a Pyomo model. Pyomo is optional, so these modules are imported only once there is such a model."""
