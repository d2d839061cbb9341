"""The trained model: networks and linear filters, blended by their errors in trial gaps."""
