"""An iteration as every mode runs it: trust, then rounds of messages, then the step."""
