"""The example trust rules. Each is read as text, and written as a user would write one."""
