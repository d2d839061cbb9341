"""Linear filters: RLS, Adam, Kalman and direct least squares."""
