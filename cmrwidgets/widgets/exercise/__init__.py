"""`exercise`: a question of the course, with feedback."""
