"""How to do it: the estimate of the vehicle's state, and DCIMPC."""
