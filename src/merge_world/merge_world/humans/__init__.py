"""The human driver: LMRS by Schakel, Knoop and van Arem (2012), on IDM+, in a vehicle that has to steer."""
