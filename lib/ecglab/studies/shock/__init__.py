"""The shockable-rhythm study, whose deck is `shock_knn`."""
