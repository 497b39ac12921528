"""The course: its lessons, questions and final project, and the student's saved work."""
