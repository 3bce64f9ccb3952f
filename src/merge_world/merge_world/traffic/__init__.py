"""Who is on the road, and what they see: starts, arrivals, human drivers and sensors."""
