"""What can be said about a scenario before it runs: the paper's assumptions, and the step."""
