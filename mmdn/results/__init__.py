"""What a run returns, and how it is chosen from, drawn and exported."""
