"""Does it hold on other people? Every method, frozen, on recordings that it was not fitted to."""
