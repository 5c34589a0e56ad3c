"""The look that figures and pages share."""
