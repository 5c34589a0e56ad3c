"""The built-in attacks. Each is read as text, and written exactly as a user would write one.

`message` is None where the algorithm would stay silent. An attack that returns
`message and message.replace(...)` then stays silent too.
"""
