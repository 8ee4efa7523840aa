"""Hides the room behind a person."""

from filters.base import MOST_ECONOMY, Filter
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.parameters import Choice, Number, Picture
from filters.people import rooms
from filters.people.laying import laid_over
from filters.people.matte import Matting, grid_of
from filters.scene import models

_RADIUS_PER_STEP = 0.0045
"""As a share of the picture's longer side."""
_COLORS = {
    "none": (),
    "grey": (0.42, 0.44, 0.47),
    "white": (0.92, 0.92, 0.92),
    "black": (0, 0, 0),
    "beige": (0.8, 0.74, 0.64),
    "blue": (0.16, 0.3, 0.52),
    "green": (0, 0.69, 0.25),
}


class Backdrop(Filter):
    """Blurs the background behind people, or puts a picture or a colour there.

    Until it has found a face, it hides everything. It needs the models (see `livelens models`).
    Without them it refuses to run, or gives a grey card, and never shows the room.
    """

    name = "backdrop"
    title = "Blur the room"
    main_parameter = "blur color image"
    hides = keeps_scene = True

    blur = Number(5, 1, 20, "Higher hides more of the room.").usually(1, 12)
    color = Choice(_COLORS, "A plain colour, in place of the blurred room.")
    image = Picture("A picture, in place of the blurred room.")

    def reset(self) -> None:
        self._matting = Matting()
        self._fixed: tuple[object, rooms.Room] = None, ()
        self._blurred: tuple[object, object, rooms.Room] = None, None, ()
        """Each is kept with what it was made from."""

    @property
    def status(self) -> str:
        return "" if self._matting.sees_someone else "no face is in view, so all is hidden"

    def check_ready(self) -> None:
        models.require(self.name)

    def apply(self, frame: Frame) -> Frame:
        self.check_ready()
        self._matting.follow(self.scene_of(frame), self.economy == MOST_ECONOMY)
        shares, fit = self._matting.shares, self._matting.fit
        radius, fixed = self.blur * _RADIUS_PER_STEP, self._fixed_room(frame, fit.luma.shape)

        def blurred(grid: Array) -> rooms.Room:
            return fixed or rooms.blurred(grid, fit.room, radius, frame.color)

        if self._blurred[0] is not fit or self._blurred[1] is not self.values:
            self._blurred = fit, self.values, blurred(fit.grid)
        room = self._blurred[2]

        def hide(picture: Frame) -> Frame:
            own = room if picture is frame else blurred(grid_of(picture))
            return laid_over(picture, shares, own)

        return frame.veiled_by(hide)

    def _fixed_room(self, frame: Frame, shape: tuple[int, ...]) -> rooms.Room:
        """It is empty if the real one is to be blurred."""
        if self._fixed[0] is not self.values:
            room: rooms.Room = ()
            if picture := self.picture("image"):
                room = rooms.covering(picture, frame)
            elif rgb := _COLORS[self.color]:
                room = rooms.plain(rgb, shape, frame.color)
            self._fixed = self.values, room
        return self._fixed[1]
