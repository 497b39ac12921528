"""Surveys to files, and files safely to disk."""
