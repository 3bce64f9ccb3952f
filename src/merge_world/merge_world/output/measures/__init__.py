"""What a run is measured by. Safety and traffic need only the rows of a trace, whatever produced them."""
