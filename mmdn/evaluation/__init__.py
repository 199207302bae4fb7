"""The only place where a user's function runs during a job, and is counted."""
