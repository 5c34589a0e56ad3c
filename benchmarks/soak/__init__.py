"""Seeded scenarios and fault schedules, each checked against an independent calculation."""
