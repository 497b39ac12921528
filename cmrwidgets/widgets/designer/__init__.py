"""`SurveyDesigner`: lay out traps or a plot, and see what to expect."""
