"""The maximum mean discrepancy between two sets, and its derivatives."""
