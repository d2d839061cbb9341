"""Rebuilding a lost lead with RLS, Adam and the Kalman filter."""
