"""Alarms: the calls for attention that events and conditions lead to."""
