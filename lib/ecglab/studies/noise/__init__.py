"""Heartbeats in noise: how far each detector, and each reconstruction, can be pushed."""
