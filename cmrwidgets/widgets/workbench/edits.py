"""Edits to histories, which outlive a new reading or a new file, and return with their survey."""

from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.histories.widget import EncounterHistories


class Edits:
    """The grid of each survey that has been edited, and of the last one shown."""

    def __init__(self) -> None:
        self._grids: list[tuple[Histories, EncounterHistories]] = []

    def grid_of(self, survey: Survey | None) -> EncounterHistories | None:
        """Return the grid of a survey as it was read, if it has had one."""
        matches = (
            grid
            for start, grid in self._grids
            if start is survey
            or (survey is not None and start == survey and start.title == survey.title)
        )
        return next(matches, None)

    def set_aside(self, survey: Survey | None) -> bool:
        """Say whether there are edits to a survey other than this one."""
        present = self.grid_of(survey)
        return any(grid.data is not start for start, grid in self._grids if grid is not present)

    def begin(self, survey: Histories) -> EncounterHistories:
        """Return a new grid, and close those in which nothing was edited."""
        for start, grid in self._grids:
            if grid.data is start:
                grid.close()
        self._grids = [(start, grid) for start, grid in self._grids if grid.data is not start]
        self._grids.append((survey, EncounterHistories(survey)))
        return self._grids[-1][1]

    def close(self) -> None:
        """Close every grid, on screen or not."""
        for _, grid in self._grids:
            grid.close()
