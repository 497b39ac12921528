"""The course: exercises, and the folder of lessons."""
