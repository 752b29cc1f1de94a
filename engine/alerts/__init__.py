"""Scored moves, the rules that raise alerts, and the work that follows an alert."""
