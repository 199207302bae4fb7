"""The method where evaluations are few: it runs on models, whose front says where to evaluate next."""
