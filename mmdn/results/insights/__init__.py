"""What a front teaches, in sentences. It is read from the result alone, and what is unsure is left out."""
