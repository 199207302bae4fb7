"""Mapping the front by continuation: exact points that cover it out to its edges, at about the result's spacing."""
