"""One panel for each topic of the course."""
