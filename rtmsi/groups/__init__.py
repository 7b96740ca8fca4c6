"""Many people: whose files they are, who analyses them, and what is remembered of each."""
